/*
 * picture.h
 *		Writes boxes and lines as Graphviz DOT or as a Mermaid flowchart.
 *
 * Begin a picture, add its boxes and then its lines, and finish it.  Boxes are
 * numbered from 1 as they are added.  A caption is a List of C strings, one for
 * each row of text; whatever they hold is shown as it is, and never read as
 * markup.  Everything lives in the current memory context.
 */
#ifndef GPML_PICTURE_H
#define GPML_PICTURE_H

#include "nodes/pg_list.h"

typedef struct GpmlPicture GpmlPicture;

/* Raises an error unless the format is "dot" or "mermaid", in any letter case. */
extern GpmlPicture *gpml_picture_begin(const char *format);

extern int gpml_picture_add_box(GpmlPicture *picture, List *caption);
extern void gpml_picture_add_line(GpmlPicture *picture, int from, int to, bool directed,
								  List *caption);
extern text *gpml_picture_finish(GpmlPicture *picture);

#endif
