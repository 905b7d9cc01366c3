"""From LLVM's instructions to a function that the interpreter can call.

Numba's type inference takes far longer than this does, and adds nothing to a loop of vector instructions.
So these loops go straight to llvmlite, the binding of LLVM that Numba is built on.
"""

import contextlib
import hashlib
import threading
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core import config

from zakfast.engine.compiler import cache as disk
from zakfast.engine.compiler.vectors import INDEX, align_stack, processor_features

SIGNATURE = ir.FunctionType(ir.VoidType(), [INDEX] * 4)
Body = Callable[[Any, tuple[Any, ...]], None]  # it emits instructions, given a builder and the four arguments

_lock = threading.Lock()
_addresses: dict[str, int] = {}  # by symbol


@cache
def _processor() -> tuple[str, str, str]:
    name = config.CPU_NAME or binding.get_host_cpu_name()  # type: ignore[attr-defined]
    return binding.get_process_triple(), name, processor_features()


def _target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


@cache
def _compiler() -> Any:
    return _target_machine()


@cache
def _linker() -> Any:
    """LLVM's linker, which owns all our machine code for the life of the process."""
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())


@contextlib.contextmanager
def _in_written_order() -> Iterator[None]:
    """Keep LLVM from reordering instructions and from giving each array a counter: both make it spill registers.

    These options are global, so they are set back at once. LLVM ignores any that it does not know.
    """
    for option in ("-enable-misched=false", "-disable-lsr=true"):
        binding.set_option("zakfast", option)
    try:
        yield
    finally:
        for option in ("-enable-misched=true", "-disable-lsr=false"):
            binding.set_option("zakfast", option)


def _object_code(symbol: str, body: Body) -> bytes:
    machine, module = _compiler(), ir.Module(symbol)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    function = ir.Function(module, SIGNATURE, symbol)
    function.attributes.add("nounwind")
    builder = ir.IRBuilder(function.append_basic_block())
    align_stack(builder)
    body(builder, function.args)
    builder.ret_void()
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()  # sums move into registers; all else is left to the code generator
    passes.run(parsed, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=1)))
    with _in_written_order():
        return bytes(machine.emit_object(parsed))


def address_of(name: str, key: Any, body: Body, may_be_stored: bool = True) -> int:
    """The address of a function of four integers. It is compiled unless this process or the cache on disk has it.

    Parameters
    ----------
    name
        For its file and its symbol.
    key
        Its `repr` says all that the code depends on, beside the engine's source and the processor.
    body
        It emits the function's instructions.
    may_be_stored
        False if the key means nothing to another process.
    """
    digest = hashlib.sha256(repr([key, _processor()]).encode()).hexdigest()
    symbol = f"{name}_{digest[:32]}"
    with _lock:
        if symbol not in _addresses:
            path = folder / f"{symbol}.code" if may_be_stored and (folder := disk.cache_folder()) else None
            if not (code := path and disk.read(path)):
                code = _object_code(symbol, body)
                if path:
                    disk.write(path, code)
            _linker().add_object_file(binding.ObjectFileRef.from_data(code))
            _linker().finalize_object()
            _addresses[symbol] = _linker().get_function_address(symbol)
        return _addresses[symbol]
