"""The scheme of Chen, Ju and Temam (arXiv 1905.12102): a Hamiltonian, and a bracket.

Equations are cited by their number, counted within each section, and by their label in the
paper's LaTeX source. The paper writes φ for the thickness h.
"""
