"""The five waveforms of ITU-R M.1842, and this project's own frame for them."""
