"""The lectures' results, by id."""

from types import MappingProxyType

from . import block_descent, block_minimisation, gradient_descent, stochastic, svrg

_TOPICS = (gradient_descent, block_descent, svrg, block_minimisation, stochastic)
CATALOGUE = MappingProxyType({result.id: result for topic in _TOPICS for result in topic.RESULTS})
