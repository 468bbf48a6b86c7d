/* What rank 0 prints and adds to ross.csv, under the names that scripts for ROSS look for. */
#ifndef ZW_ROSS_SUMMARY_H
#define ZW_ROSS_SUMMARY_H

void zw_ross_csv_open(void);
void zw_ross_csv_close(void);

void zw_ross_print_configuration(void);

/* Collective. */
void zw_ross_print_summary(void);

#endif
