"""Making the parts' growth add up to that of their total."""

from cyclescope.models.core.panel import Floats


def add_up(growth: Floats, weights: Floats, variances: Floats, total: float, discrepancy: float = 0.0) -> Floats:
    """Return the parts' expected growth, given that `weights @ growth` equals `total`.

    The parts' errors are independent, with these `variances`; a published part has none and does not move. The
    identity holds up to an error of variance `discrepancy`, so it is exact if that is zero.
    """
    spread = float(weights**2 @ variances + discrepancy)
    return growth + (total - weights @ growth) * weights * variances / spread if spread > 0 else growth
