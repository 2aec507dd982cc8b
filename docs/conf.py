"""Sphinx's settings for ``make docs``. The source folder is the repository's top."""

import sys
from pathlib import Path

import vpcli

sys.path.insert(0, str(Path(__file__).with_name("site")))

project, release = "vpcli", vpcli.__version__
author = copyright = "The vpcli contributors"
root_doc = "docs/index"
include_patterns = ["docs/**", "results/*.md", "data/README.md"]
exclude_patterns = [".*", "site", "docs/gallery/*.ipynb", "docs/site", "vpcli", "tests"]
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.extlinks",
    "sphinx_gallery.gen_gallery",
    # Ours, in docs/site/.
    "formulas",
    "navigation",
    "reference",
    "theta_slider",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "py:obj"
extlinks = {"doi": ("https://doi.org/%s", "doi:%s")}
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "examples/gallery",
    "gallery_dirs": "docs/gallery",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
    "capture_repr": (),
}

html_theme = "pydata_sphinx_theme"
html_title = "vpcli"
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_math_renderer = "drawn"
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_show_search_summary = False  # a browser does not let a local page fetch another
html_sidebars = {"docs/index": []}
html_context = {"default_mode": "light"}
html_theme_options = {"navbar_end": [], "footer_end": [], "search_as_you_type": False}
