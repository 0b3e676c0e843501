/*
 * picture.h
 *		Writes boxes and lines as Graphviz DOT, Mermaid, GraphML or Cytoscape's JSON.
 *
 * Begin a picture, add its boxes and then its lines, and finish it.  Boxes are
 * numbered from 1 as they are added.  Whatever a figure's strings hold is shown as
 * it is, and never read as markup.  Everything lives in the current memory context.
 */
#ifndef GPML_PICTURE_H
#define GPML_PICTURE_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"
#include "utils/jsonb.h"

typedef enum GpmlFormat
{
	GPML_DOT,
	GPML_MERMAID,
	GPML_GRAPHML,
	GPML_CYTOSCAPE
} GpmlFormat;

/* A box or a line. */
typedef struct GpmlFigure
{
	List *caption; /* C strings, one for each row of text */

	/* for the formats that hold data; the last two may be NULL */
	char *name;
	char *labels;
	Jsonb *properties; /* an object */

	/* a line */
	int from;
	int to;
	bool directed;
} GpmlFigure;

typedef struct GpmlPicture
{
	GpmlFormat format;
	List *boxes;
	List *lines;
	StringInfoData out;
	Oid to_utf8; /* the conversion from the server's encoding, if it needs and has one */
} GpmlPicture;

/* Takes a name in any letter case, and raises an error if it is no format's. */
extern GpmlFormat gpml_find_format(const char *name);

static inline bool
gpml_format_holds_data(GpmlFormat format)
{
	return format == GPML_GRAPHML || format == GPML_CYTOSCAPE;
}

extern GpmlPicture *gpml_picture_begin(GpmlFormat format);
extern int gpml_picture_add_box(GpmlPicture *picture, GpmlFigure box);
extern void gpml_picture_add_line(GpmlPicture *picture, GpmlFigure line);

/* exchange.c */
extern text *gpml_picture_finish(GpmlPicture *picture);

/* For that file: a row of a caption, cut short and with a space for what cannot be shown. */
extern char *gpml_clean_row(const GpmlPicture *picture, const char *row);

/* Likewise, but whole, and with a space only for what XML cannot hold. */
extern char *gpml_clean_value(const GpmlPicture *picture, const char *value);

extern void gpml_write_dot(GpmlPicture *picture);
extern void gpml_write_mermaid(GpmlPicture *picture);

#endif
