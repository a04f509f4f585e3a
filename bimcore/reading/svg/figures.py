"""The figures that an SVG file paints, in their order and in its own user units."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from bimcore.base.account import warn
from bimcore.base.errors import InputError
from bimcore.geometry.loops import Loop
from bimcore.geometry.path_data import NUMBER
from bimcore.geometry.polygons import MAX_POINTS
from bimcore.reading.drawings.layers import MAX_DEPTH
from bimcore.reading.drawings.transforms import Transform, parse_transform
from bimcore.reading.svg.geometry import (
    SHAPES,
    fit_view,
    length,
    page_of,
    page_stretch,
    rectangle,
    to_length,
    traces_of,
    view_box,
)
from bimcore.reading.svg.painting import BLACK, Figure
from bimcore.reading.svg.styles import INHERITED, Style, Styles, link_of, share
from bimcore.reading.svg.xml_tree import TOO_LARGE, tag_of

_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_NOT_SHAPES = {"text": "text", "flowroot": "text", "image": "image", "foreignobject": "image"}
_MOVING = {"script", "set", "animate", "animatetransform", "animatemotion"}
_PLOT_FURNITURE = re.compile(r"(matplotlib\.axis|text|legend)_\d+")


def _are_contours(collection: Element) -> bool:
    """Whether these are unfilled polygons, as older matplotlib saves a contour, and no markers."""
    paths = [e for e in collection.iter() if tag_of(e) in ("path", "use")]
    return all(
        "fill: none" in e.get("style", "").replace(":n", ": n") and "C" not in e.get("d", "C")
        for e in paths
    )


class _Located(InputError):
    """An error that already names its element."""


@dataclass(frozen=True)
class _Context:
    """What an element takes over from those round it."""

    style: Style
    view: complex | None
    transform: Transform
    opacity: float = 1.0
    clips: tuple[tuple[Figure, ...], ...] = ()
    names: tuple[str, ...] = ()
    depth: int = 0
    clipping: bool = False


class Document:
    """An SVG file's ``figures``, painted or not, and a count of what else was ``left_out``."""

    def __init__(self, root: Element) -> None:
        self.root, self.styles, self.page = root, Styles(root), page_of(root)
        self.left_out: Counter[str] = Counter()
        self.dashed: set[tuple[Loop, ...]] = set()
        self.unclipped: set[str] = set()  # matplotlib's patches that may be annotations
        self.states_width = False  # unlike a small drawing whose strokes are broad by default
        self.work = 0
        self.known_clips: dict[tuple[Element, Transform], tuple[Figure, ...]] = {}
        if _MOVING & {tag_of(element) for element in root.iter()}:
            warn("its scripts and animations are not run; save the picture as it should stand")
        view = self.page[1] if self.page else None
        stretch = page_stretch(root)
        self.page = self.page and (stretch.point(self.page[0]), stretch.vector(self.page[1]))
        self.figures = list(self._figures(root, _Context(INHERITED, view, stretch)))

    def _figures(self, element: Element, outer: _Context) -> Iterator[Figure]:
        self.work += 1
        if outer.depth > MAX_DEPTH or self.work > 2 * MAX_POINTS:
            raise _Located(TOO_LARGE)
        tag = tag_of(element)
        if tag in _NOT_SHAPES:
            if outer.clipping:
                raise InputError(f"a clip or mask made of {tag} is not read; turn it into a path")
            self.left_out[_NOT_SHAPES[tag]] += 1
        if tag not in (*SHAPES, "g", "a", "switch", "use", "svg"):
            return
        try:
            yield from self._drawn(element, tag, outer)
        except _Located:
            raise
        except InputError as error:
            name = f" id={element.get('id')!r}" if "id" in element.attrib else ""
            raise _Located(f"in <{tag}{name}>, {error}") from None

    def _drawn(self, element: Element, tag: str, outer: _Context) -> Iterator[Figure]:
        style = self.styles.of(element, outer.style)
        if style.get("display") == "none" or (tag in SHAPES and style["visibility"] != "visible"):
            self.left_out["hidden element"] += 1
            return
        names = (element.get(_LABEL), element.get("id"), *element.get("class", "").split())
        here = replace(
            outer,
            style=style,
            transform=outer.transform.after(parse_transform(element.get("transform", ""))),
            opacity=outer.opacity * share(style.get("opacity", "1")),
            names=(*outer.names, *filter(None, names)),
            depth=outer.depth + 1,
        )
        if tag == "use":
            shift = complex(length(element, "x", here.view), length(element, "y", here.view))
            here = replace(here, transform=here.transform.after(Transform(shift=shift)))
        if self.styles.target(style.get("filter", "")) is not None:
            warn("its filters, such as blurs and shadows, are not applied; remove them")
        for key in ("clip-path", "mask"):
            if (clip := self._clip(key, here)) is not None:
                here = replace(here, clips=(*here.clips, clip))
        if tag in SHAPES:
            yield from self._shape(element, here)
            return
        children, here = self._content(element, tag, here)
        for child in children:
            yield from self._figures(child, here)

    def _shape(self, element: Element, here: _Context) -> Iterator[Figure]:
        style, transform = here.style, here.transform
        if here.view is None and style.get("width") == style.get("height") == "100%":
            self.left_out["background"] += 1
            return
        traces = tuple(map(transform.loop, traces_of(element, here.view)))
        self.work += sum(map(len, traces))
        if any(style.get(f"marker{at}", "none") != "none" for at in ("", "-start", "-mid", "-end")):
            self.left_out["marker"] += 1
        fill, stroke = (self.styles.paint(style, key, here.opacity) for key in ("fill", "stroke"))
        width = to_length("stroke", style["stroke-width"], here.view) if stroke else 0
        self.states_width |= width not in (0, 1)
        width *= math.sqrt(abs((transform.across.conjugate() * transform.up).imag))
        if all(len(trace) == 1 and trace[0].straight for trace in traces):
            fill = None
        even_odd = style["clip-rule" if here.clipping else "fill-rule"] == "evenodd"
        if traces:
            stroke = stroke if width > 0 else None
            if stroke and not fill and re.search("[1-9]", style.get("stroke-dasharray", "")):
                self.dashed.add(traces)
            yield Figure(traces, fill, stroke, even_odd, here.clips, here.names, width)

    def _content(
        self, element: Element, tag: str, here: _Context
    ) -> tuple[list[Element], _Context]:
        """The children that are drawn, and their context."""
        if tag == "switch":
            fitting = (
                child
                for child in element
                if tag_of(child) not in ("title", "desc", "metadata")
                and "requiredExtensions" not in child.attrib
                and "en" in child.get("systemLanguage", "en")
            )
            return list(fitting)[:1], here
        if tag == "use":
            link = link_of(element)
            if not link.startswith("#") or link[1:] not in self.styles.by_id:
                raise InputError(f"{link!r} is not an element of this file")
            target = self.styles.by_id[link[1:]]
            if tag_of(target) not in ("svg", "symbol"):
                return [target], here
            style = self.styles.of(target, here.style)
            opacity = here.opacity * share(style.get("opacity", "1"))
            here = replace(here, style=style, opacity=opacity)
            return list(target), self._viewport(target, element, here)
        if tag == "svg" and element is not self.root:
            return list(element), self._viewport(element, element, here)
        return self._without_plot_furniture(element), here

    def _without_plot_furniture(self, group: Element) -> list[Element]:
        """The children, less the backgrounds, spines, ticks and labels of a matplotlib figure."""
        if re.fullmatch(r"line2d_\d+", group.get("id", "")):
            lines = [child for child in group if tag_of(child) not in ("g", "use")]
            self.left_out["marker"] += sum(tag_of(e) == "use" for e in group.iter())
            return lines
        if not re.fullmatch(r"(figure|axes)_\d+", group.get("id", "")):
            return list(group)
        framed = any(child.get("id", "").startswith(("matplotlib.", "axes_")) for child in group)
        kept = []
        for child in group:
            name, paths = child.get("id", ""), [e for e in child if tag_of(e) == "path"]
            plain = name.startswith("patch_") and len(paths) == 1 and not paths[0].get("clip-path")
            spine = plain and len(NUMBER.findall(paths[0].get("d", ""))) == 4
            if re.fullmatch(r"PathCollection_\d+", name) and not _are_contours(child):
                self.left_out["scatter plot"] += 1
            elif _PLOT_FURNITURE.fullmatch(name) or (
                framed and plain and (spine or child is group[0])
            ):
                self.left_out["matplotlib axis, label or background element"] += 1
            else:
                kept.append(child)
                if plain and group.get("id", "").startswith("axes"):
                    self.unclipped.add(name)
        return kept

    def _viewport(self, element: Element, sized: Element, here: _Context) -> _Context:
        """The context within a nested ``svg`` or a ``symbol``."""
        view, box, whole = here.view, view_box(element), here.view or 0j
        corner = complex(length(element, "x", view), length(element, "y", view))
        size = complex(
            length(sized, "width", view, length(element, "width", view, whole.real)),
            length(sized, "height", view, length(element, "height", view, whole.imag)),
        )
        transform, clips = here.transform.after(Transform(shift=corner)), here.clips
        if min(size.real, size.imag) <= 0:
            if box:
                raise InputError("a nested viewBox needs a width and a height")
            return replace(here, transform=transform)
        if here.style.get("overflow") not in ("visible", "auto"):
            clips = (*clips, (Figure((transform.loop(rectangle((0j, size))),), BLACK),))
        if box:
            transform, size = transform.after(fit_view(element, box, size)), box[1]
        return replace(here, transform=transform, view=size, clips=clips)

    def _clip(self, key: str, here: _Context) -> tuple[Figure, ...] | None:
        """The figures through which an element shows. A plain white mask is a clip too."""
        if (value := here.style.get(key, "none")) == "none":
            return None
        if not value.startswith("url("):
            raise InputError(f"the {key} {value!r:.40} is not read; apply it in the editor")
        if (source := self.styles.target(value)) is None:
            return None
        transform = here.transform.after(parse_transform(source.get("transform", "")))
        if "objectBoundingBox" in (source.get("clipPathUnits"), source.get("maskContentUnits")):
            raise InputError(
                f"a {key} in objectBoundingBox units is not read; apply it in the editor"
            )
        if (source, transform) not in self.known_clips:
            style = self.styles.in_place(source)
            inner = _Context(style, here.view, transform, depth=here.depth + 1, clipping=True)
            if inner.depth > MAX_DEPTH or "clip-path" in style or "mask" in style:
                raise InputError(f"a {key} that is clipped is not read; apply it in the editor")
            figures = tuple(figure for child in source for figure in self._figures(child, inner))
            solid = style.get("mask-type") == "alpha"
            if key == "mask" and not all(
                f.fill and f.fill.opacity == 1 and (solid or f.fill.white) and not f.stroke
                for f in figures
            ):
                raise InputError(
                    "a mask that is not plain white is not read; apply it in the editor"
                )
            self.known_clips[source, transform] = figures
        return self.known_clips[source, transform]
