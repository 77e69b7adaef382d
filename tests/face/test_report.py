"""The report and the pictures."""

import base64
import io
import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

from pdespec.pictures.layers import Sampler
from pdespec.pictures.region import draw_region
from pdespec.pictures.solution import draw_solution
from pdespec.pictures.view import View
from pdespec.report.mathml import typeset
from pdespec.report.slices import slices
from pdespec_compiler.geometry import Domain
from pdespec_runtime.store import RunFolder


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def all(self, wanted):
        return [attributes for tag, attributes in self.tags if tag == wanted]


def pixels(png):
    return matplotlib.image.imread(io.BytesIO(png))


def test_markup_in_a_spec_stays_text(spring):
    page = Page((spring / "report.html").read_text("utf-8"))
    assert page.texts.count("<b>spring</b> & $x^2$") == 2
    assert "<script>alert(1)</script> &amp; </p>" in page.texts
    assert len(page.all("script")) == 1


def test_the_report_is_whole_and_needs_no_other_file(spring):
    page, result = Page((spring / "report.html").read_text("utf-8")), RunFolder(spring).result()
    assert {"Verdict", "Problem", "Solution", "Convergence", "Attention"} <= set(page.texts)
    assert any(text.startswith(f"k {result.unknowns['k']:.6g}") for text in page.texts)
    links = [a[key] for _, a in page.tags for key in ("src", "href") if key in a]
    assert len(links) == 3
    assert all(link.startswith("data:image/png;base64,") for link in links)


def test_the_slider_has_a_frame_for_each_time_with_the_hole_in_its_place(plate):
    page = Page((plate / "report.html").read_text("utf-8"))
    [slider] = page.all("input")
    labels = json.loads(slider["data-labels"])
    assert (labels[0], labels[-1], int(slider["max"])) == ("t = 0", "t = 0.5", len(labels) - 1)
    frames = next(json.loads(i["data-frames"]) for i in page.all("img") if i["alt"] == "T")
    images = [pixels(base64.b64decode(frame.partition(",")[2])) for frame in frames]
    assert len(images) == len(labels)
    # Green grows along the colour map, and T grows upwards, to the right, and in time.
    green = np.array(images)[..., 1]
    assert green[0, -1, 0] < green[0, 0, 0] < green[0, 0, -1] < green[-1, 0, -1]
    y, x = np.meshgrid(*map(np.linspace, (1, 0), (0, 2), green.shape[1:]), indexing="ij")
    np.testing.assert_array_equal(images[0][..., 3] == 0, np.hypot(x - 0.7, y - 0.5) < 0.27)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a - (b - c)", "a−(b−c)"),
        ("(a + b)*c = -(a + b)", "(a+b)c=−(a+b)"),
        ("(-a)^2 + (a*b)^2", "(−a)2+(ab)2"),
        ("a*(-b)", "a(−b)"),
        ("2*3*x", "2⋅3x"),
        ("laplacian(u)*v", "∇2u⋅v"),
        ("div(k*grad(u))", "∇·(k∇u)"),
        ("lambda*theta_t < 1.5e-3", "λθt<1.5×10−3"),
    ],
)
def test_typesetting_keeps_the_meaning(text, shown):
    assert "".join(ElementTree.fromstring(typeset(text)).itertext()) == shown


@pytest.mark.parametrize(
    ("domain", "parameters", "sliders"),
    [("x", "a", 0), ("xy", "", 0), ("xyzt", "a", 2)],
    ids=["family", "plane", "five axes"],
)
def test_every_kind_of_domain_is_drawn(untrained, domain, parameters, sliders):
    start = [{"at": "t = 0", "equation": "u = 0", "enforce": "soft"}] * ("t" in domain)
    folder, plan = untrained(
        domain={axis: [0, 1] for axis in domain},
        parameters={name: {"range": [1, 2]} for name in parameters},
        equations={"law": f"laplacian(u) = {parameters or 1}" + " + u_t" * len(start)},
        conditions=[{"at": "boundary", "equation": "u = 0", "enforce": "soft"}, *start],
    )
    sampler = Sampler(plan, RunFolder(folder).snapshot(), {"law": 1.0})
    for png in (draw_solution(sampler, r"$\oops$"), draw_region(plan.system)):
        assert (np.ptp(pixels(png)[..., :3], axis=-1) > 0.2).sum() > 50, "nothing has colour"
    assert len(Page(slices(sampler)).all("input")) == sliders


def test_the_error_map_is_the_distance_from_the_reference(untrained):
    folder, plan = untrained(
        domain={"x": [0, 2]},
        equations={"law": "u_xx = 2"},
        conditions=[{"at": "boundary", "equation": "u = x^2"}],
        reference={"u": "x^2"},
        outputs={"bend": "u_xx"},
    )
    sampler = Sampler(plan, RunFolder(folder).snapshot(), {"law": 4.0})
    points = np.linspace(0, 2, 9)[:, None]
    (u, bend), (error, residual) = sampler.quantities(points), sampler.faults(points)
    np.testing.assert_allclose(error.values, abs(u.values - points[:, 0] ** 2), atol=1e-12)
    np.testing.assert_allclose(residual.values, abs(bend.values - 2) / 4, atol=1e-12)


@pytest.mark.parametrize(
    ("coordinates", "angle", "ends", "extent"),
    [
        ("cylindrical", "θ", (-np.pi / 2, np.pi / 2), (0, 2, -2, 2)),
        ("cylindrical", "theta", (0, 2 * np.pi), (-2, 2, -2, 2)),
        ("spherical", "theta", (0, np.pi / 2), (0, 2, 0, 2)),
        ("spherical", "phi", (np.pi / 2, np.pi), (-2, 0, 0, 2)),
    ],
)
def test_an_angle_makes_a_sector_that_is_true_to_shape(coordinates, angle, ends, extent):
    domain = Domain(("r", angle), {"r": (1, 2), angle: ends}, space=("r", angle))
    view = View(domain, coordinates)
    np.testing.assert_allclose(view.extent, extent, atol=1e-12)
    width, height = np.ptp(np.reshape(extent, (2, 2)), axis=1)
    assert view.size[0] / view.size[1] == pytest.approx(width / height)
    points = view.grid({}, 300)
    area = view.inside(points).mean() * width * height
    assert area == pytest.approx(1.5 * np.ptp(ends), rel=0.02)
    corners = view.place(points[[0, -1], [0, -1]])
    np.testing.assert_allclose(corners.ravel(), extent, atol=1e-12)
