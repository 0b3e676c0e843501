/*
 * scan.h
 *		The custom scan that runs an algorithm, and returns a row for each vertex.
 */
#ifndef GPML_CALL_SCAN_H
#define GPML_CALL_SCAN_H

#include "nodes/extensible.h"

extern const CustomScanMethods gpml_call_methods;

#endif
