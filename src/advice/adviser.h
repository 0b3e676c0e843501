/*
 * adviser.h
 *		Has the binder call on this folder.  See advice.h.
 */
#ifndef GPML_ADVISER_H
#define GPML_ADVISER_H

extern void gpml_advice_init(void);

#endif
