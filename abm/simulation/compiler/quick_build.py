"""Link-time optimisation for the kernel, which cuts its compilation to a fraction.

Numba optimises every function and makes its machine code, and then does both again inside each
caller. Here a callee is only translated to LLVM's language; the kernel links them all and is
optimised once. Nothing in Numba is replaced: these classes reach it through its `pipeline_class`
option, so they compile only the functions that ask for them.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import cgutils, codegen, compiler, untyped_passes
from numba.core.compiler_lock import global_compiler_lock

from abm.simulation.compiler import basic, pointers

TESTED_VERSIONS = (0, 62), (0, 68)

# Passes for what shared code never has: `with`, closures, inlining by Numba, array expressions,
# `literally` and `literal_unroll`. Code that needs one fails here, and gets the plain build.
SKIPPED_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteSemanticConstants",
    "DeadBranchPrune",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
    "NoPythonSupportedFeatureValidation",
    "DumpParforDiagnostics",
}


def fits() -> bool:
    """Whether this Numba is one whose internals are known to suit the quick build."""
    return TESTED_VERSIONS[0] <= numba.version_info.short <= TESTED_VERSIONS[1]


def build(dispatcher: Any, signature: Any) -> None:
    """Compile a function whose `pipeline_class` is `Kernel`, by the quick build if that works."""
    with global_compiler_lock:
        if fits():
            try:
                with _enabled():
                    dispatcher.compile(signature)
            except Exception:  # the plain build either works or raises the real error
                dispatcher._compiler._failed_cache.clear()  # or Numba only repeats this one
        dispatcher.compile(signature)


@contextmanager
def _enabled() -> Iterator[None]:
    """Outside this block, `Kernel` and `Callee` are Numba's plain compiler."""
    was_collecting = gc.isenabled()
    gc.disable()  # a build makes millions of objects, and little garbage
    _Pipeline.is_quick = True
    try:
        yield
    finally:
        _Pipeline.is_quick = False
        Callee.compiled.clear()
        if was_collecting:
            gc.enable()


class _Library(codegen.JITCodeLibrary):
    """Code that is not optimised as it is added."""

    def add_ir_module(self, ir_module: Any) -> None:
        self._final_module.link_in(llvm.parse_assembly(cgutils.normalize_ir_text(str(ir_module))))

    def link_callees(self, module: Any) -> None:
        """Link into `module` all that this library calls, directly or not, each once."""
        callees = list(dict.fromkeys(self._linking_libraries))
        for callee in callees:  # the list grows as it is read: a breadth-first search
            if isinstance(callee, _Library):
                callees += [new for new in dict.fromkeys(callee._linking_libraries) if new not in callees]
        # Numba's own functions come last, since LLVM drops those that nothing calls yet.
        for callee in sorted(callees, key=lambda callee: not isinstance(callee, _Library)):
            code = callee._final_module if isinstance(callee, _Library) else callee._get_module_for_linking()
            module.link_in(code, preserve=True)


class _CalleeLibrary(_Library):
    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba builds in its own way, and that expects whole libraries."""
        module = self._final_module.clone()
        self.link_callees(module)
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        return module


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module = self._final_module
        exported = {function.name for function in module.functions if not function.is_declaration}
        self.link_callees(module)
        for function in module.functions:
            if not function.is_declaration and function.name not in exported:
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        module.verify()
        builder.getModulePassManager().run(module, builder)
        self._finalize_final_module()


class _Pipeline(compiler.Compiler):
    is_quick = False
    library_class: type[_Library]

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        if self.is_quick:
            pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in SKIPPED_PASSES]
            if any(isinstance(kind, pointers.BasicOwner) for kind in self.state.args):
                pipeline.add_pass_after(basic.SwitchOff, untyped_passes.IRProcessing)
                pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        if self.is_quick:
            state = self.state
            state.library = self.library_class(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            # This flag does nothing in compiled code. Numba files a callee under its caller's flags,
            # so the change keeps what is built here from any plain build that follows.
            state.flags.enable_looplift = not state.flags.enable_looplift
        return super().compile_extra(function)


class Kernel(_Pipeline):
    """The compiler of the function that Python calls."""

    library_class = _KernelLibrary


class Callee(_Pipeline):
    """The compiler of a function that only compiled code calls."""

    library_class = _CalleeLibrary
    compiled: ClassVar[dict[Any, Any]] = {}

    def compile_extra(self, function: Any) -> Any:
        if not self.is_quick:
            return super().compile_extra(function)
        # Numba would compile it again for each width of integer, and for each caller's flags.
        state = self.state
        state.args = tuple(types.int64 if kind == types.int32 else kind for kind in state.args)
        key = function, state.args
        if key not in self.compiled:
            state.targetctx = state.targetctx.subtarget(get_executable=_entry_point)
            self.compiled[key] = super().compile_extra(function)
        return self.compiled[key]._replace(metadata=None)  # or Numba objects to timing it twice


def _entry_point(*_: Any) -> Any:
    """Numba knows each compiled function by a distinct built-in function. This one is never called."""
    return [].copy
