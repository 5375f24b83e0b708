"""Changes to how numba compiles, which halve the time that it takes. This file alone knows its internals.

Left alone, numba optimises and assembles each helper by itself, again inside each of its callers, and once
more for each constant that it is called with. It also compiles `min` and `max` as functions of their own.
With a release of numba that is not in `TESTED`, none of this is changed, and only the first start is slower.
"""

import hashlib
import operator
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler, compiler_machinery, ir, types, untyped_passes
from numba.core.runtime import _nrt_python  # type: ignore[attr-defined]
from numba.extending import intrinsic

TESTED = {(0, 68)}
_IS_TESTED = numba.version_info.short in TESTED
_HEART = Path(__file__).parents[1]
_SHARED_HELPERS = ("jit", "ml", "resampling")


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """numba's cache notices only edits to the kernel's own file. This one notices those to its helpers."""
    if not _IS_TESTED:
        return numba.njit(function, cache=True, **options)
    dispatcher = numba.njit(function, cache=True, pipeline_class=_KernelCompiler, **options)
    folders = Path(function.__code__.co_filename).parent, *(_HEART / name for name in _SHARED_HELPERS)
    dispatcher._cache._cache_file._source_stamp = tuple(map(_digest, folders))
    dispatcher._cache.load_overload = partial(_load_without_compiler, dispatcher._cache, options["_nrt"])
    dispatcher._compilation_chain_init_hook = lambda: None
    return dispatcher


def _load_without_compiler(kernel_cache: Any, allocates: bool, signature: Any, context: Any) -> Any:
    """numba loads all of its compiler and other packages' extensions, 15 MB, even for a cached kernel."""
    if allocates:
        _link_allocator()
    with kernel_cache._guard_against_spurious_io_errors():
        return kernel_cache._load_overload(signature, context)


@cache
def _link_allocator() -> None:
    """A cached kernel holds its own reference counting. numba would compile that again, for another 25 MB."""
    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def link_only(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A function that becomes machine code only as a part of the kernels that call it."""
    if not _IS_TESTED:
        return numba.njit(function, **options)
    dispatcher = numba.njit(function, pipeline_class=_HelperCompiler, **options)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return dispatcher


@cache
def _digest(folder: Path) -> bytes:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"jit import" in source)).digest()


def _selection(prefers: Callable[[Any, Any], Any]) -> Any:
    """`min` or `max` of two or three numbers, as instructions in place."""

    def select(typing: Any, first: Any, second: Any, third: Any = None) -> Any:
        given = [kind for kind in (first, second, third) if isinstance(kind, types.Number | types.Boolean)]
        common = typing.unify_types(*map(types.unliteral, given))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, given, strict=False)
            best, *others = (context.cast(builder, value, kind, common) for value, kind in pairs)
            compare = context.get_function(prefers, types.boolean(common, common))
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return common(first, second, third or types.none), generate

    return intrinsic(select)


_SELECTIONS = {"min": _selection(operator.lt), "max": _selection(operator.gt)}


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _InlineMinMax(compiler_machinery.FunctionPass):
    _name = "cardiobus_inline_min_max"

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(assignment.value, ir.Global) and assignment.value.name in _SELECTIONS:
                    assignment.value.value = _SELECTIONS[assignment.value.name]
        return True


class _KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_InlineMinMax, untyped_passes.IRProcessing)
        passes.finalize()
        return [passes]


class _UnassembledLibrary(codegen.JITCodeLibrary):
    """Holds a helper's LLVM code for its callers to link, and never hands it to the execution engine."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """numba asks for it only to give the machine code an environment, and there is no machine code."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _HelperCompiler(_KernelCompiler):
    def define_pipelines(self) -> list[Any]:
        self.state.library = _UnassembledLibrary(  # type: ignore[no-untyped-call]
            self.state.targetctx.codegen(), self.state.func_id.func_qualname
        )
        return super().define_pipelines()
