/* Files that are written after the run. A failure ends the job and names `option`. */
#ifndef ZW_LP_REPORT_RESULT_FILE_H
#define ZW_LP_REPORT_RESULT_FILE_H

#include <stdio.h>

/* Before the run. It leaves the file as it is, or absent. */
void zw_result_file_try(const char *option, const char *path);

FILE *zw_result_file_open(const char *option, const char *path);
void zw_result_file_close(const char *option, const char *path, FILE *file);

void zw_flush_standard_output(void);

#endif
