"""Past results → health.

trends      each figure against its frozen baseline
onset       when a figure began to move, and whether in a step
symptoms    the joint pattern, as statements that hold more or less
causes      the table of causes
diagnosis   ranks the causes
forecast    injections until the first limit
review      all of the above, for one column
"""

from lcvitals.analysis.health.review import ReferenceRuns, review_column

__all__ = ["ReferenceRuns", "review_column"]
