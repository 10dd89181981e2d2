"""Turn a table's dated rows into series: by column, by place or added up."""
