"""How the planner refuses mathematics that a network cannot solve properly."""

from pdespec_compiler.diagnostics import Diagnostic, Span, SpecError


def beyond(what: str, span: Span, hint: str = "use `method: elements`") -> SpecError:
    return SpecError(
        [Diagnostic("beyond-network", f"a network cannot solve for {what}", span, hint)]
    )
