"""The basic kernel, which leaves out the optional features, and so compiles sooner and runs faster.

A switch is a field that is 0 unless a scenario uses such a feature. In the basic kernel, the code
under `if world.SWITCH:` is removed before it is compiled (dead-branch elimination). That kernel runs
only worlds in which every switch is 0, so both kernels give the same events.
"""

import operator
from typing import Any

from numba.core import ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass

# A name must belong to no other table's field, and the event loop must never change its value.
# `needs_whole_kernel`, in engines/setup.py, says whether a scenario turns any of them on.
SWITCHES = ("in_arena", "tallies_per_life", "behaviours")


@register_pass(mutates_CFG=True, analysis_only=False)
class SwitchOff(FunctionPass):
    """Turns each branch on a switch into a jump, and drops the code that can then not be reached."""

    _name = "abm_switch_off"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        for block in code.blocks.values():
            assert not any(store.attr in SWITCHES for store in block.find_insts(ir.SetAttr))
            branch = block.terminator
            if isinstance(branch, ir.Branch) and _is_off(code, branch.cond):
                block.body[-1] = ir.Jump(branch.falsebr, branch.loc)
        for label in ir_utils.compute_cfg_from_blocks(code.blocks).dead_nodes():
            del code.blocks[label]
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


def _is_off(code: Any, variable: Any) -> bool:
    """Whether a variable is a switch, `switch & bits` or the truth of either."""
    value = ir_utils.guard(ir_utils.get_definition, code, variable)
    if not isinstance(value, ir.Expr):
        return False
    if value.op == "getattr":
        return value.attr in SWITCHES
    if value.op == "binop":
        return value.fn is operator.and_ and _is_off(code, value.lhs)
    if value.op == "call":
        function = ir_utils.guard(ir_utils.get_definition, code, value.func)
        return getattr(function, "value", None) is bool and _is_off(code, value.args[0])
    return False
