"""From the descriptions of takes to templates."""
