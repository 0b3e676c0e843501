/*
 * picture.c
 *		Collects boxes and lines, and writes them as Graphviz DOT or as a Mermaid flowchart.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "tools/picture.h"

/* Both programs refuse very long strings, and no box could show one. */
#define MAX_ROW_CHARACTERS 200

/* A character that cannot be seen, as Mermaid writes it. */
#define WORD_JOINER "#8288;"

/* Stands for any character of an encoding that cannot be converted to Unicode. */
#define UNKNOWN_CHARACTER 0xFFFD

/* A character of a caption. */
typedef struct Character
{
	int length;	   /* in bytes */
	pg_wchar code; /* in Unicode; 0 if it is none */
} Character;

/* Both programs read UTF-8, and the bytes of an SQL_ASCII database reach them as they are. */
static bool
is_read_as_utf8(void)
{
	return GetDatabaseEncoding() == PG_UTF8 || GetDatabaseEncoding() == PG_SQL_ASCII;
}

GpmlFormat
gpml_find_format(const char *name)
{
	static const char *const names[] = {"dot", "mermaid", "graphml", "cytoscape"};

	for (int i = 0; i < lengthof(names); i++)
		if (pg_strcasecmp(name, names[i]) == 0)
			return i;
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("unrecognized picture format \"%s\"", name),
			errhint("The formats are \"dot\", \"mermaid\", \"graphml\" and \"cytoscape\"."));
}

GpmlPicture *
gpml_picture_begin(GpmlFormat format)
{
	GpmlPicture *picture = palloc0(sizeof(GpmlPicture));

	picture->format = format;
	if (!is_read_as_utf8())
		picture->to_utf8 = FindDefaultConversionProc(GetDatabaseEncoding(), PG_UTF8);
	initStringInfo(&picture->out);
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
	if (isalnum((unsigned char) c) || c == ' ')
		appendStringInfoChar(out, c);
	else
		appendStringInfo(out, "#%d;", c);
}

static Character
read_character(const GpmlPicture *picture, const char *at)
{
	int encoding = is_read_as_utf8() ? PG_UTF8 : GetDatabaseEncoding();
	int length = pg_encoding_verifymbchar(encoding, at, strnlen(at, MAX_MULTIBYTE_CHAR_LEN));
	unsigned char utf8[MAX_MULTIBYTE_CHAR_LEN * MAX_CONVERSION_GROWTH + 1];

	if (length < 0)
		return (Character){1, 0};
	if (encoding == PG_UTF8 || !IS_HIGHBIT_SET(*at))
		return (Character){length, utf8_to_unicode((const unsigned char *) at)};
	if (!OidIsValid(picture->to_utf8))
		return (Character){length, UNKNOWN_CHARACTER};
	if (pg_do_encoding_conversion_buf(picture->to_utf8, encoding, PG_UTF8, (unsigned char *) at,
									  length, utf8, sizeof(utf8), true) < length)
		return (Character){length, 0};
	return (Character){length, utf8_to_unicode(utf8)};
}

static bool
is_not_xml(pg_wchar code)
{
	return (code < ' ' && code != '\n' && code != '\r' && code != '\t') || code == 0xFFFE ||
		   code == 0xFFFF;
}

/* Those, the other control characters, and the separators of lines and paragraphs. */
static bool
cannot_be_shown(pg_wchar code)
{
	return is_not_xml(code) || code == '\r' || code == '\t' || (code >= 0x7F && code <= 0x9F) ||
		   code == 0x2028 || code == 0x2029;
}

static char *
clean(const GpmlPicture *picture, const char *row, int limit, bool (*is_unfit)(pg_wchar))
{
	StringInfoData shown;

	initStringInfo(&shown);
	for (int i = 0; *row != '\0' && i < limit; i++)
	{
		Character character = read_character(picture, row);

		CHECK_FOR_INTERRUPTS();
		if (is_unfit(character.code))
			appendStringInfoChar(&shown, ' ');
		else
			appendBinaryStringInfo(&shown, row, character.length);
		row += character.length;
	}
	appendStringInfoString(&shown, *row == '\0' ? "" : "...");
	return shown.data;
}

char *
gpml_clean_row(const GpmlPicture *picture, const char *row)
{
	return clean(picture, row, MAX_ROW_CHARACTERS, cannot_be_shown);
}

char *
gpml_clean_value(const GpmlPicture *picture, const char *value)
{
	return clean(picture, value, PG_INT32_MAX, is_not_xml);
}

static bool
lies_between(const char *row, int position, const char *before, const char *after)
{
	int length = strlen(before);

	return position >= length && strncmp(row + position - length, before, length) == 0 &&
		   strncmp(row + position, after, strlen(after)) == 0;
}

/*
 * Escapes do not hide these from Mermaid: a command (before any kind of space),
 * a formula, an icon, a line break, and the two marks with which it stands in
 * for an entity.  Is the position, between these characters, inside one?
 */
static bool
is_inside_markup(const char *row, int position, pg_wchar before, pg_wchar after)
{
	return (lies_between(row, position, "direction", "") && (after == ' ' || after > 0x7F)) ||
		   lies_between(row, position, "$", "$") || lies_between(row, position, ":", "fa-") ||
		   lies_between(row, position, "\\", "n") || (before == 0xFB02 && after == 0xB0) ||
		   (before == 0xB6 && after == 0xDF);
}

static void
break_row(GpmlPicture *picture)
{
	appendStringInfoString(&picture->out, picture->format == GPML_MERMAID ? "<br>" : "\\n");
}

static void
write_row(GpmlPicture *picture, const char *row)
{
	char *shown = gpml_clean_row(picture, row);
	Character character = {0};

	for (int i = 0; shown[i] != '\0'; i += character.length)
	{
		pg_wchar before = character.code;

		character = read_character(picture, shown + i);
		if (picture->format == GPML_MERMAID && is_inside_markup(shown, i, before, character.code))
			appendStringInfoString(&picture->out, WORD_JOINER);
		if (IS_HIGHBIT_SET(shown[i]))
			appendBinaryStringInfo(&picture->out, shown + i, character.length);
		else if (shown[i] == '\n')
			break_row(picture);
		else if (picture->format == GPML_MERMAID)
			escape_for_mermaid(&picture->out, shown[i]);
		else
			escape_for_dot(&picture->out, shown[i]);
	}
	pfree(shown);
}

static void
write_caption(GpmlPicture *picture, List *caption)
{
	int start;
	ListCell *cell;

	appendStringInfoChar(&picture->out, '"');
	start = picture->out.len;
	foreach(cell, caption)
	{
		CHECK_FOR_INTERRUPTS();
		if (foreach_current_index(cell) > 0)
			break_row(picture);
		write_row(picture, lfirst(cell));
	}

	/* Mermaid refuses an empty string. */
	appendStringInfoString(&picture->out, picture->out.len == start ? " \"" : "\"");
}

void
gpml_write_dot(GpmlPicture *picture)
{
	ListCell *cell;

	appendStringInfoString(&picture->out, "digraph {\n"
										  "  rankdir=LR\n"
										  "  node [shape=box, style=rounded, fontname=Helvetica]\n"
										  "  edge [fontname=Helvetica]");
	foreach(cell, picture->boxes)
	{
		appendStringInfo(&picture->out, "\n  n%d [label=", foreach_current_index(cell) + 1);
		write_caption(picture, ((GpmlFigure *) lfirst(cell))->caption);
		appendStringInfoChar(&picture->out, ']');
	}
	foreach(cell, picture->lines)
	{
		const GpmlFigure *line = lfirst(cell);

		appendStringInfo(&picture->out, "\n  n%d -> n%d [label=", line->from, line->to);
		write_caption(picture, line->caption);
		appendStringInfoString(&picture->out, line->directed ? "]" : ", dir=none]");
	}
	appendStringInfoString(&picture->out, "\n}");
}

void
gpml_write_mermaid(GpmlPicture *picture)
{
	ListCell *cell;

	appendStringInfoString(&picture->out, "flowchart LR");
	foreach(cell, picture->boxes)
	{
		appendStringInfo(&picture->out, "\n  n%d(", foreach_current_index(cell) + 1);
		write_caption(picture, ((GpmlFigure *) lfirst(cell))->caption);
		appendStringInfoChar(&picture->out, ')');
	}
	foreach(cell, picture->lines)
	{
		const GpmlFigure *line = lfirst(cell);

		appendStringInfo(&picture->out, "\n  n%d %s|", line->from, line->directed ? "-->" : "---");
		write_caption(picture, line->caption);
		appendStringInfo(&picture->out, "| n%d", line->to);
	}
}

static List *
add_figure(List *figures, const GpmlFigure *figure)
{
	return lappend(figures, memcpy(palloc(sizeof(GpmlFigure)), figure, sizeof(GpmlFigure)));
}

int
gpml_picture_add_box(GpmlPicture *picture, GpmlFigure box)
{
	picture->boxes = add_figure(picture->boxes, &box);
	return list_length(picture->boxes);
}

void
gpml_picture_add_line(GpmlPicture *picture, GpmlFigure line)
{
	Assert(Min(line.from, line.to) >= 1 && Max(line.from, line.to) <= list_length(picture->boxes));
	picture->lines = add_figure(picture->lines, &line);
}
