"""The lectures' results, by id."""

from types import MappingProxyType

from . import block_descent, gradient_descent, svrg

CATALOGUE = MappingProxyType(
    {result.id: result for module in (gradient_descent, block_descent, svrg) for result in module.RESULTS}
)
