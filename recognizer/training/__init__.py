"""From the spectra of takes to templates."""
