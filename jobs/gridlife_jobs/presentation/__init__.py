"""What commands and the report's sections are made of: flags, printed tables, words, blocks and figures."""
