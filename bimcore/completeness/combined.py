"""Which check answers for which part of a range, and the verdict of the two together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bimcore.completeness.exact import Count
from bimcore.completeness.spans import Span, joined
from bimcore.completeness.weyl import Verdict


def spans_to_fit(
    weyl: Verdict, whole: Span, complete: Sequence[Span], suspect: Sequence[Span]
) -> list[Span]:
    """Where log|det| must judge: what the pivots suspect, and what no other check is sure of."""
    judged = joined([*complete, *([weyl.sure] if weyl.sure else [])], whole)
    edges = [whole[0], *(edge for span in judged for edge in span), whole[1]]
    return joined([*zip(edges[::2], edges[1::2], strict=True), *suspect], whole)


def firm_part(weyl: Verdict) -> Verdict:
    """The verdict with only those defects that lie where Weyl's law is sure."""
    low, high = weyl.sure or (0, 0)
    firm = [n for n, (k, _) in enumerate(weyl.defects) if low < k < high]
    if len(firm) == len(weyl.defects):
        return weyl
    defects, leeways = tuple(weyl.defects[n] for n in firm), tuple(weyl.leeways[n] for n in firm)
    if firm:
        return replace(weyl, defects=defects, leeways=leeways)
    reason = "the remainder is not flat, but Weyl's law is too inexact here to say why"
    return Verdict("unverified", below=weyl.below, reason=reason, remainder=weyl.remainder)


def combine(weyl: Verdict, counts: Sequence[Count], spans: Sequence[Span], whole: Span) -> Verdict:
    """The verdict on the ``whole`` range, after the exact count of ``spans``.

    Where both checks find a defect, the count's is kept, since it is placed exactly.
    """
    exact: list[tuple[float, int]] = []
    for count in counts:  # two neighbouring stretches may both see a defect near their border
        exact += [one for one in count.defects if not _is_among(one, exact, count.resolution)]
    exact = [(k, sign) for k, sign in exact if whole[0] <= k <= whole[1]]
    defects = [(*one, 0.0) for one in exact]
    for one, leeway in zip(weyl.defects, weyl.leeways, strict=True):
        if not _is_among(one, exact, max(leeway, weyl.width / 4)):
            defects.append((*one, leeway))
    defects.sort()
    unsettled = tuple(span for count in counts for span in count.unsettled)
    return replace(
        weyl,
        completeness="failed" if defects else "unverified" if unsettled else "verified",
        covered=whole,
        defects=tuple((k, sign) for k, sign, _ in defects),
        leeways=tuple(leeway for _, _, leeway in defects),
        reason="the exact count does not settle" if unsettled else "",
        counted=tuple(spans),
        unsettled=unsettled,
    )


def _is_among(defect: tuple[float, int], known: Sequence[tuple[float, int]], reach: float) -> bool:
    """Whether a known defect of the same sign lies within ``reach``."""
    return any(sign == defect[1] and abs(k - defect[0]) <= reach for k, sign in known)
