"""Compilation for the hot loops, and the few primitives that numba lacks.

Numba calls libm for `exp` and `log`, one value at a time. The versions here are plain arithmetic, so
LLVM turns a loop around them into vector code. Both are good to about 1e-12.
"""

import ast
import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import intrinsic, typeof_impl

from gridlife.core.arrays import Floats, Records
from gridlife.core.paths import cache_dir

F = TypeVar("F", bound=Callable[..., Any])

#: Numba's own follow, for a machine on which our folder cannot be written.
_LOCATORS = f"{__name__}._ByContent,InTreeCacheLocator,UserWideCacheLocator"
_CHOOSING_LOCATORS = threading.Lock()
LN2 = 0.6931471805599453
#: A plain integer. Given an unsigned one, numba would compile the callee once more.
as_int = cast(Callable[[Any], int], np.int64)


def _file_of(module: str) -> Path:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _source(module: str) -> bytes:
    file = _file_of(module)
    return file.read_bytes() if file.is_file() else b""


def _parsed_to_last_import(source: bytes) -> ast.Module:
    """Every worker parses these modules as it starts, and parsing them whole would add a tenth of a second."""
    end = source.find(b"\n\n", source.rfind(b"import") + 1)
    try:
        return ast.parse(source if end < 0 else source[:end])
    except SyntaxError:  # the blank line was inside a statement
        return ast.parse(source)


@cache
def _imports(module: str) -> list[str]:
    """List the names in gridlife that a module imports anywhere. Some are members, which have no source."""
    package = module if _file_of(module).name == "__init__.py" else module.rpartition(".")[0]
    names = []
    for statement in ast.walk(_parsed_to_last_import(_source(module))):
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            origin = resolve_name("." * statement.level + (statement.module or ""), package)
            names += [origin, *(f"{origin}.{alias.name}" for alias in statement.names)]
    return [name for name in names if name.partition(".")[0] == "gridlife"]


@cache
def _cache_folder(module: str) -> Path:
    """One for each state of a module and of all that it imports.

    Numba notices a change only in a function's own file, not in what it calls, and would run stale machine code.
    """
    modules = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in modules:
            modules.add(name)
            waiting += _imports(name)
    digest = hashlib.sha256(b"".join(map(_source, sorted(modules))) + numba.__version__.encode()).hexdigest()
    return cache_dir() / "compiled" / digest[:16]


class _ByContent(UserProvidedCacheLocator):  # type: ignore[misc]
    """Numba would file by the source's path too, and compile again for each copy of it."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._function = function

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Any:
        locator = cls(function, file)
        with suppress(OSError):
            locator.ensure_cache_path()
            return locator
        return None

    def get_cache_path(self) -> str:
        return str(_cache_folder(self._function.__module__))

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


def is_cache_cold(module: str) -> bool:
    """Whether a module has yet to be compiled on this machine."""
    return not any(_cache_folder(module).glob(f"{module.rpartition('.')[2]}.*.nbc"))


class _Compiled:
    """A function that Python and compiled code can both call.

    Numba would wrap every function for Python and store it, which takes longer than compiling most of them. Here
    only those that Python calls are wrapped and stored, each with all that it calls inside it.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.for_python(*arguments, **named)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    @cached_property
    def for_python(self) -> Any:
        with _CHOOSING_LOCATORS:
            others = numba.config.CACHE_LOCATOR_CLASSES
            numba.config.CACHE_LOCATOR_CLASSES = _LOCATORS
            try:
                return numba.njit(cache=True, **self._options)(self._function)
            finally:
                numba.config.CACHE_LOCATOR_CLASSES = others

    @cached_property
    def for_compiled_code(self) -> Any:
        dispatcher = numba.njit(no_cpython_wrapper=True, **self._options)(self._function)
        template_for = dispatcher.get_call_template
        # Numba would compile it again for each constant that it is given.
        dispatcher.get_call_template = lambda given, named: template_for(tuple(map(types.unliteral, given)), named)
        return dispatcher


typeof_impl.register(_Compiled)(lambda function, _: numba.typeof(function.for_compiled_code))


def _compiler(**options: Any) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        return cast(F, _Compiled(function, options))

    return decorate


#: Strict IEEE arithmetic, for code that compares values or meets NaN.
exact = _compiler(fastmath=False, _nrt=False)
exact_inline = _compiler(fastmath=False, _nrt=False, forceinline=True)
#: The only kind that may make arrays. The others skip reference counting, which is dear in short calls.
allocating = _compiler(fastmath=False, _nrt=True)
#: Fused multiply-add, in the order written.
ordered = _compiler(fastmath={"contract"}, _nrt=False)
#: Finite values only; sums may be reordered, which lets them vectorise.
vectorised = _compiler(fastmath=True, _nrt=False)
#: A scalar equation that melts into the loop that calls it.
formula = _compiler(fastmath=True, _nrt=False, forceinline=True)


def read_only(array: Records) -> Records:
    """One compiled signature, whether the array came from pandas or from Arrow."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def aligned_zeros(rows: int, columns: int) -> Floats:
    """Rows of at least `columns` that start on cache lines, and do not all compete for the same ones."""
    columns = -(-columns // 512) * 512 + 72
    flat = np.zeros(rows * columns + 8)
    first = -flat.ctypes.data % 64 // 8
    return flat[first : first + rows * columns].reshape(rows, columns)


def _extremum(name: str) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic(name, [double], ir.FunctionType(double, [double, double]))
        return builder.call(function, arguments, fastmath=["fast"])

    def type_extremum(_context: Any, first: Any, second: Any) -> Any:
        return types.float64(types.float64, types.float64), generate

    return intrinsic(type_extremum)


#: `max` and `min` of finite values. Python's own keep a running extreme from vectorising.
greater = _extremum("llvm.maxnum")
lesser = _extremum("llvm.minnum")


@formula
def exp(x: float) -> float:
    """e**x, held within e**±700."""
    x = lesser(greater(x, -700.0), 700.0)
    twos = np.floor(x * (1 / LN2) + 0.5)
    r = x - twos * LN2
    r2 = r * r  # Estrin's order, whose short chains of operations run side by side
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800)
    series = low + (r2 * r2) * (middle + (r2 * r2) * high)
    result: float = series * np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return result


@formula
def log(x: float) -> float:
    """The natural logarithm of a positive x; about -709 at zero."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between √½ and √2
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    z2 = z * z
    series = (1 + z * (1 / 3)) + z2 * (1 / 5 + z * (1 / 7)) + (z2 * z2) * ((1 / 9 + z * (1 / 11)) + z2 * (1 / 13))
    result: float = np.int32(twos) * LN2 + 2 * s * series
    return result
