/*
 * pages.h
 *		On which of its table's pages an image is still good.
 */
#ifndef GPML_PAGES_H
#define GPML_PAGES_H

#include "store/cache/image.h"

/* Fills in what every image of a table has, places the parts, and returns the size. */
extern Size gpml_lay_out_image(GpmlImage *header, const GpmlTable *table);

extern bool gpml_is_mostly_visible(Relation relation);

/* Notes the state of each page.  The snapshot that the rows were read under must still be held. */
extern void gpml_note_pages(GpmlImage *image, Relation relation);

/* Takes the predicate lock that reading the image needs, if asked, and finds its dirty pages. */
extern GpmlPages gpml_find_dirty_pages(GpmlImage *image, GpmlTable *table, bool locks);

extern void gpml_add_page(GpmlPages *pages, BlockNumber page, GpmlBudget *budget);

#endif
