/*
 * carrier.h
 *		Carries a statement on a property graph through the server.
 *
 * The carrier is an ALTER EXTENSION with options that no SQL text can give.  So
 * the server treats it as DDL when it decides what to log, and which functions
 * and transactions may run it.  A ProcessUtility hook runs the real statement.
 */
#ifndef GPML_CARRIER_H
#define GPML_CARRIER_H

#include "parser/source.h"

extern Node *gpml_make_carrier(GpmlSource span);

/* If this is a carrier, finds its statement, in the given text if it is there. */
extern bool gpml_open_carrier(Node *statement, const char *text, GpmlSource *span);

extern void gpml_install_carrier_hook(void);

#endif
