"""The ways in which a law can treat m, the number of initial faults."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Total:
    """The way in which a law treats m: as no total, as a Poisson mean, or as the count of a pool."""

    exists: bool = True
    is_count: bool = False
    """Whether m counts the faults of a fixed pool, from which later ones are drawn, or is a Poisson mean."""
    is_summed_out: bool = False
    """Whether that count is summed out under a Poisson prior, which leaves independent Poisson counts."""

    @property
    def is_real_pool(self) -> bool:
        """Whether the likelihood draws from a pool of real size m, so that each count depends on the earlier ones."""
        return self.is_count and not self.is_summed_out

    @property
    def is_mean(self) -> bool:
        """Whether m is a Poisson mean."""
        return self.exists and not self.is_count


NO_TOTAL = Total(exists=False)
POISSON_MEAN = Total()
SUMMED_POOL = Total(is_count=True, is_summed_out=True)
REAL_POOL = Total(is_count=True)
