/* The command line. */
#ifndef ZW_ROSS_OPTIONS_H
#define ZW_ROSS_OPTIONS_H

#include <ross-extern.h>

/* ---- options.c ---- */

/* Applies one --name or --name=value. `place` is "" or "FILE:LINE: ", for an error. */
void zw_ross_apply_option(const char *word, const char *place);

/* ---- arguments.c ---- */

void zw_ross_read_arguments(const char *path);

/* ---- settings.c ---- */

/* Reads the model's options and ROSS's own, and seeds the streams. */
void zw_ross_read_settings(int *argc, char ***argv);

/* Refuses what the adapter cannot do, whether an option or the model asked for it. */
void zw_ross_vet_settings(void);

#endif
