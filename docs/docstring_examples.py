"""A Griffe extension that shows the docstrings' examples as code. Griffe does so only under the heading "Examples"."""

import re
import textwrap

import griffe


class Examples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring is None:
            return
        text = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
        prose, prompt, code = text.partition("\n\n>>> ")  # a short docstring's example has no heading
        obj.docstring.value = f"{prose}\n\nExamples:\n{textwrap.indent(f'>>> {code}', '    ')}" if prompt else text
