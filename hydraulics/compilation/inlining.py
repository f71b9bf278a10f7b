"""Inline a routine into its kernel unoptimised, through Numba's internals.

LLVM then optimises the whole once. Numba's own way does so again at each level of calls, and makes
machine code there, which takes several times as long and gives the same results.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {
    "no_compile": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "forceinline": True,
    "error_model": "numpy",
}


def routine(function: Function, inlined: bool) -> Function:
    """Let kernels call `function`. Unless it is `inlined`, it stays a function within each."""

    @cache
    def translate(*arguments: Any) -> Any:
        flags, target = Flags(), cpu_target.target_context
        for name, value in _FLAGS.items():
            setattr(flags, name, value)
        library = (_Unoptimised if inlined else _NotInlined)(
            target.codegen(), function.__qualname__
        )
        typing = cpu_target.typing_context
        return compile_extra(typing, target, function, arguments, None, flags, {}, library)

    def typer(*arguments: Any) -> Any:
        return translate(*map(numba.types.unliteral, arguments)).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        translated = translate(*signature.args)
        context.add_linking_libs([translated.library])
        return context.call_internal(builder, translated.fndesc, signature, values)

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, numba.types.VarArg(numba.types.Any))(call)
    return function


class _Unoptimised(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _NotInlined(_Unoptimised):
    """Its loops stay rolled too. Most turn a few times, so unrolling slows compiler and code."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" in function.attributes:
                function.attributes.discard("alwaysinline")
                function.attributes.update(("noinline", "optsize"))
        super().add_ir_module(module)


def internals_are_unchanged() -> bool:
    """Whether this Numba has each internal that is used here, with the parameters expected."""
    context = type(cpu_target.target_context)
    expected = {
        compile_extra: "typingctx targetctx func args return_type flags locals library",
        context.call_internal: "self builder fndesc sig args",
        context.add_linking_libs: "self libs",
        JITCodeLibrary.__init__: "self codegen name",
        JITCodeLibrary.add_ir_module: "self ir_module",
        JITCodeLibrary._optimize_final_module: "self",
        JITCodeLibrary._finalize_final_module: "self",
    }
    return all(hasattr(Flags, name) for name in _FLAGS) and all(
        " ".join(inspect.signature(each).parameters).startswith(names)
        for each, names in expected.items()
    )
