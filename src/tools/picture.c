/*
 * picture.c
 *		Writes boxes and lines as Graphviz DOT or as a Mermaid flowchart.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "tools/picture.h"

/* Both programs refuse very long strings, and no box could show one. */
#define MAX_ROW_CHARACTERS 200

/* A character that cannot be seen, as Mermaid writes it. */
#define WORD_JOINER "#8288;"

struct GpmlPicture
{
	StringInfoData out;
	bool mermaid;
	int nboxes;
};

GpmlPicture *
gpml_picture_begin(const char *format)
{
	GpmlPicture *picture = palloc0(sizeof(GpmlPicture));

	picture->mermaid = pg_strcasecmp(format, "mermaid") == 0;
	if (!picture->mermaid && pg_strcasecmp(format, "dot") != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("unrecognized picture format \"%s\"", format),
				errhint("The formats are \"dot\" and \"mermaid\"."));
	initStringInfo(&picture->out);
	appendStringInfoString(
		&picture->out, picture->mermaid ? "flowchart LR"
										: "digraph {\n"
										  "  rankdir=LR\n"
										  "  node [shape=box, style=rounded, fontname=Helvetica]\n"
										  "  edge [fontname=Helvetica]");
	return picture;
}

static void
escape_for_dot(StringInfo out, char c)
{
	if (c == '&')
		appendStringInfoString(out, "&amp;");
	else if (c == '"' || c == '\\')
		appendStringInfo(out, "\\%c", c);
	else
		appendStringInfoChar(out, c);
}

/* Mermaid finds HTML, Markdown and more inside quotes, so no punctuation is left as it is. */
static void
escape_for_mermaid(StringInfo out, char c)
{
	if (IS_HIGHBIT_SET(c) || isalnum((unsigned char) c) || c == ' ')
		appendStringInfoChar(out, c);
	else
		appendStringInfo(out, "#%d;", c);
}

/*
 * Escapes do not hide these from Mermaid: a command, a formula, an icon, a line
 * break, and the two marks (in UTF-8) with which it stands in for an entity.
 * Is the position between the halves of one?
 */
static bool
is_inside_markup(const char *row, int position)
{
	static const char *const halves[][2] = {{"direction", " "},
											{"$", "$"},
											{":", "fa-"},
											{"\\", "n"},
											{"\xef\xac\x82", "\xc2\xb0"},
											{"\xc2\xb6", "\xc3\x9f"}};

	for (int i = 0; i < lengthof(halves); i++)
	{
		int before = strlen(halves[i][0]);

		if (position >= before && strncmp(row + position - before, halves[i][0], before) == 0 &&
			strncmp(row + position, halves[i][1], strlen(halves[i][1])) == 0)
			return pg_mbcliplen(row, position + 1, position) == position;
	}
	return false;
}

static void
break_row(GpmlPicture *picture)
{
	appendStringInfoString(&picture->out, picture->mermaid ? "<br>" : "\\n");
}

static void
write_row(GpmlPicture *picture, const char *row)
{
	int length = pg_mbcharcliplen(row, strlen(row), MAX_ROW_CHARACTERS);
	const char *shown = row[length] == '\0' ? row : psprintf("%.*s...", length, row);

	for (int i = 0; shown[i] != '\0'; i++)
	{
		char c = (unsigned char) shown[i] < ' ' || shown[i] == '\x7f' ? ' ' : shown[i];

		if (picture->mermaid && is_inside_markup(shown, i))
			appendStringInfoString(&picture->out, WORD_JOINER);
		if (shown[i] == '\n')
			break_row(picture);
		else if (picture->mermaid)
			escape_for_mermaid(&picture->out, c);
		else
			escape_for_dot(&picture->out, c);
	}
}

static void
write_caption(GpmlPicture *picture, List *caption)
{
	int start;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	appendStringInfoChar(&picture->out, '"');
	start = picture->out.len;
	foreach(cell, caption)
	{
		if (foreach_current_index(cell) > 0)
			break_row(picture);
		write_row(picture, lfirst(cell));
	}

	/* Mermaid refuses an empty string. */
	appendStringInfoString(&picture->out, picture->out.len == start ? " \"" : "\"");
}

int
gpml_picture_add_box(GpmlPicture *picture, List *caption)
{
	appendStringInfo(&picture->out, "\n  n%d%s", ++picture->nboxes,
					 picture->mermaid ? "(" : " [label=");
	write_caption(picture, caption);
	appendStringInfoChar(&picture->out, picture->mermaid ? ')' : ']');
	return picture->nboxes;
}

void
gpml_picture_add_line(GpmlPicture *picture, int from, int to, bool directed, List *caption)
{
	if (picture->mermaid)
	{
		appendStringInfo(&picture->out, "\n  n%d %s|", from, directed ? "-->" : "---");
		write_caption(picture, caption);
		appendStringInfo(&picture->out, "| n%d", to);
		return;
	}
	appendStringInfo(&picture->out, "\n  n%d -> n%d [label=", from, to);
	write_caption(picture, caption);
	appendStringInfoString(&picture->out, directed ? "]" : ", dir=none]");
}

text *
gpml_picture_finish(GpmlPicture *picture)
{
	if (!picture->mermaid)
		appendStringInfoString(&picture->out, "\n}");
	return cstring_to_text_with_len(picture->out.data, picture->out.len);
}
