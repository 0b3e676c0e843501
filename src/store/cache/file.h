/*
 * file.h
 *		The images of tracked graphs, saved so that they outlast a restart.
 *
 * A file is only ever a shortcut.  One that is missing, damaged or not from this server's
 * past is passed over, and no error comes of failing to read or write one.
 */
#ifndef GPML_FILE_H
#define GPML_FILE_H

#include "store/cache/cache.h"

extern bool gpml_save_images;

/* Edges give the images of their vertices.  Save those afterwards, so that they have all the keys.
 */
extern void gpml_save_image(GpmlImage *image, const GpmlImageName *name, Oid graph,
							GpmlImage *const *vertices);

/* Has this very image a file? */
extern bool gpml_is_saved(const GpmlImage *image, const GpmlImageName *name);

/* The size of the image that a file has for this name, or 0. */
extern Size gpml_saved_size(const GpmlTable *table, const GpmlImageName *name);

/* Puts that in the cache, if it can. */
extern void gpml_load_image(const GpmlTable *table, const GpmlImageName *name,
							GpmlImage *const *vertices);

extern void gpml_remove_file(const GpmlImageName *name);

/* Removes this database's files that no tracked graph needs, and those of this graph, or else all.
 */
extern void gpml_tidy_files(Oid graph, bool all);

#endif
