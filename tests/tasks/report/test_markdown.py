from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from replikit.tasks.report.markdown import code_block, code_span, escape_markdown

PARSER = MarkdownIt().enable(["table", "strikethrough"])
MARKUP = st.text("<>&%_|*`\\[]()#!~-+=.1a ", min_size=1, max_size=12).filter(str.strip)


def read_back(markdown):
    """The kinds of block that a reader sees, and the text of each."""
    tokens = PARSER.parse(markdown)
    inlines = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for parts in inlines for part in parts} <= {"text", "code_inline"}
    texts = [" ".join("".join(part.content for part in parts).split()) for parts in inlines]
    return tokens[0].type, texts


@given(MARKUP)
@example("1. first")
@example("1.")
@example("- a")
@example("+")
@example("---")
@example("-- -")
@example("<script>a_b_c | R&amp;D</script>")
def test_any_text_reads_back_as_itself_in_a_paragraph_and_a_table(text):
    plain = " ".join(text.split())
    assert read_back(escape_markdown(text)) == ("paragraph_open", [plain])
    table = f"| {escape_markdown(text)} | {code_span(text)} |\n| --- | --- |"
    assert read_back(table) == ("table_open", [plain, plain])


def test_a_code_block_cannot_be_closed_from_within():
    (block,) = PARSER.parse(code_block("a\n```\n<script>"))
    assert block.content == "a\n```\n<script>\n"
