"""Machine code straight from LLVM's language, without Numba, and freed with its owner."""

import contextlib
import functools
from typing import Any

import llvmlite.binding as llvm

from legacyfit._runtime.locks import loading


class MachineCode:
    """The function `name` of the module `text`, at `address` for as long as this object lives."""

    def __init__(self, text: str, name: str, has_variables: bool = False) -> None:
        with loading:
            # A context keeps every constant that it has seen, so each module has one of its own.
            with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
                if has_variables:
                    _keep_variables_in_registers(module)
                image = _shared_machine().emit_object(module)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(image))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(name)


def host_processor() -> tuple[str, str]:
    """Return LLVM's name of this processor, and its list of the processor's features."""
    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every system
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_host_cpu_name(), features


def _keep_variables_in_registers(module: Any) -> None:
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    options = llvm.create_pipeline_tuning_options()
    with passes, llvm.create_pass_builder(_shared_machine(), options) as builder:
        passes.run(module, builder)


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # A JIT loader on x86 takes only static code, and one on PowerPC only relocatable code.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        *host_processor(), opt=1, reloc=reloc, codemodel="jitdefault", jit=True
    )


_shared_machine = functools.cache(_new_machine)
