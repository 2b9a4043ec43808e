"""The `gridlife` command for spark-submit, which takes only a .py file: spark-submit submit.py run study.yaml"""

from gridlife_jobs.cli import main

if __name__ == "__main__":
    main()
