/*
 * scan.h
 *		The custom scan node that runs a graph search.
 */
#ifndef GPML_SCAN_H
#define GPML_SCAN_H

#include "nodes/extensible.h"

extern const CustomScanMethods gpml_scan_methods;

#endif
