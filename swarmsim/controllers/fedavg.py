from swarmsim.controllers.federated import Federated, FederatedParameters
from swarmsim.controllers.loss import Term
from swarmsim.numerics.arrays import Floats


class FedAvg(Federated):
    """The federated method with exact gradients: a first-order baseline, handed more than distances."""

    Parameters = FederatedParameters
    first_order = True

    def estimate(self, term: Term) -> Floats:
        return term.exact_gradient()
