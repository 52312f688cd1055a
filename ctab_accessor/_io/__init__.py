"""Files as people have them: text, workbooks, SPSS and Stata."""
