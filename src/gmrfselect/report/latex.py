"""Ordinary text as LaTeX that prints it as typed, with pdflatex and no package."""
# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Iterator


def _table(pairs: str) -> dict[str, str]:
    """From lines of ``sign command``, several to a line."""
    words = pairs.split()
    return dict(zip(words[::2], words[1::2], strict=True))


_MATH = _table(r"""
    < <  > >  | |  \ \backslash  ± \pm  ∓ \mp  × \times  ÷ \div  − -  · \cdot  ⋅ \cdot  ∗ \ast
    ∘ \circ  • \bullet  ° ^{\circ}  ′ ^{\prime}  ″ ^{\prime\prime}  ∞ \infty  ≤ \leq  ≥ \geq
    ⩽ \leq  ⩾ \geq  ≠ \neq  ≈ \approx  ≃ \simeq  ≅ \cong  ∼ \sim  ≡ \equiv  ∝ \propto  ≪ \ll  ≫ \gg
    ∈ \in  ∉ \notin  ∋ \ni  ⊂ \subset  ⊃ \supset  ⊆ \subseteq  ⊇ \supseteq  ∩ \cap  ∪ \cup
    ∅ \emptyset  ∖ \setminus  ∀ \forall  ∃ \exists  ¬ \neg  ∧ \wedge  ∨ \vee  ⊕ \oplus  ⊗ \otimes
    ⊙ \odot  ⊤ \top  ⊥ \perp  ⟂ \perp  ∥ \parallel  ‖ \|  ∣ \mid  ∑ \sum  ∏ \prod  ∫ \int  √ \surd
    ∂ \partial  ∇ \nabla  ∆ \Delta  ℓ \ell  ℏ \hbar  ℵ \aleph  ∠ \angle  ⟨ \langle  ⟩ \rangle
    ⌊ \lfloor  ⌋ \rfloor  ⌈ \lceil  ⌉ \rceil  → \rightarrow  ← \leftarrow  ↔ \leftrightarrow
    ↑ \uparrow  ↓ \downarrow  ⇒ \Rightarrow  ⇐ \Leftarrow  ⇔ \Leftrightarrow  ↦ \mapsto
    ↗ \nearrow  ↘ \searrow  ⋯ \cdots  ⋆ \star  ★ \star  △ \triangle  ✓ \surd  ⁄ /  ∕ /
    α \alpha  β \beta  γ \gamma  δ \delta  ε \epsilon  ϵ \epsilon  ζ \zeta  η \eta  θ \theta
    ϑ \vartheta  ι \iota  κ \kappa  λ \lambda  μ \mu  ν \nu  ξ \xi  ο o  π \pi  ϖ \varpi  ρ \rho
    ϱ \varrho  σ \sigma  ς \varsigma  τ \tau  υ \upsilon  φ \phi  ϕ \phi  χ \chi  ψ \psi
    ω \omega  Α \mathrm{A}  Β \mathrm{B}  Γ \Gamma  Δ \Delta  Ε \mathrm{E}  Ζ \mathrm{Z}
    Η \mathrm{H}  Θ \Theta  Ι \mathrm{I}  Κ \mathrm{K}  Λ \Lambda  Μ \mathrm{M}  Ν \mathrm{N}  Ξ \Xi
    Ο \mathrm{O}  Π \Pi  Ρ \mathrm{P}  Σ \Sigma  Τ \mathrm{T}  Υ \Upsilon  Φ \Phi  Χ \mathrm{X}
    Ψ \Psi  Ω \Omega
""")
_TEXT = _table(r"""
    & \&  % \%  # \#  _ \_  { \{  } \}  $ \char36{}  ~ \textasciitilde{}  ^ \textasciicircum{}
    ` \textasciigrave{}  “ ``  ” ''  ‘ `  ’ '  ʼ '  – --  — ---  ‐ -  ‑ -  ‒ --  … \ldots{}
    ß \ss{}  æ \ae{}  Æ \AE{}  œ \oe{}  Œ \OE{}  ø \o{}  Ø \O{}  ł \l{}  Ł \L{}  ı \i{}
    ¡ \textexclamdown{}  ¿ \textquestiondown{}  § \S{}  ¶ \P{}  † \dag{}  ‡ \ddag{}  © \copyright{}
    ® \textregistered{}  ™ \texttrademark{}  £ \pounds{}  € \texteuro{}  ¥ \textyen{}  ¢ \textcent{}
    ‰ \textperthousand{}  № \textnumero{}  ´ \'{}  ¨ \"{}  ¯ \={}  ¦ \textbrokenbar{}
    ¤ \textcurrency{}  ¸ \c{}
""")
# These are missing from LaTeX's default font encoding, but not from T1.
_T1 = _table(r"""
    " \textquotedbl  « \guillemotleft  » \guillemotright  ‹ \guilsinglleft  › \guilsinglright
    „ \quotedblbase  ‚ \quotesinglbase  ð \dh  Ð \DH  þ \th  Þ \TH  đ \dj  Đ \DJ  ŋ \ng  Ŋ \NG
""")
# Each accent's command on a Latin letter, and on a symbol.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": ("`", "grave"),
    "\N{COMBINING ACUTE ACCENT}": ("'", "acute"),
    "\N{COMBINING CIRCUMFLEX ACCENT}": ("^", "hat"),
    "\N{COMBINING TILDE}": ("~", "tilde"),
    "\N{COMBINING MACRON}": ("=", "bar"),
    "\N{COMBINING OVERLINE}": ("=", "bar"),
    "\N{COMBINING BREVE}": ("u", "breve"),
    "\N{COMBINING DOT ABOVE}": (".", "dot"),
    "\N{COMBINING DIAERESIS}": ('"', "ddot"),
    "\N{COMBINING RING ABOVE}": ("r", "mathring"),
    "\N{COMBINING CARON}": ("v", "check"),
    "\N{COMBINING RIGHT ARROW ABOVE}": (None, "vec"),
    "\N{COMBINING LONG SOLIDUS OVERLAY}": (None, "not"),
    "\N{COMBINING DOUBLE ACUTE ACCENT}": ("H", None),
    "\N{COMBINING CEDILLA}": ("c", None),
    "\N{COMBINING COMMA BELOW}": ("textcommabelow", None),
    "\N{COMBINING DOT BELOW}": ("d", None),
    "\N{COMBINING MACRON BELOW}": ("b", None),
    "\N{COMBINING OGONEK}": ("k", None),
}
_ABOVE = 230  # the combining class of accents above a letter


def escaped(text: str) -> str:
    """LaTeX source in ASCII, but for the scripts that pdflatex has no font for."""
    parts: list[str] = []
    for letter in _letters(" ".join(text.split())):
        part = _letter(letter)
        # TeX would join these pairs into a dash, a double quote or a Spanish mark.
        if parts and parts[-1][-1:] + part[:1] in ("--", "``", "''", "!`", "?`", ",,"):
            parts.append("{}")
        parts.append(part)
    return "".join(parts)


def _letters(text: str) -> Iterator[str]:
    """Each character with the accents that follow it. Invisible characters are dropped."""
    letter = ""
    for sign in unicodedata.normalize("NFC", text):
        if unicodedata.category(sign) in ("Cc", "Cf") or "VARIATION" in unicodedata.name(sign, ""):
            continue
        if letter and not unicodedata.combining(sign):
            yield letter
            letter = ""
        letter += sign
    if letter:
        yield letter


def _letter(letter: str) -> str:
    if letter in _MATH:
        return f"${_MATH[letter]}$"
    if letter in _TEXT:
        return _TEXT[letter]
    if letter in _T1:
        return _in_t1(_T1[letter])
    if letter.isascii():
        return letter
    return _accented(letter) or _variant(letter) or _without_font(letter)


def _in_t1(source: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont{source}}}"


def _accented(letter: str) -> str | None:
    plain = unicodedata.normalize("NFKD", letter)
    base, accents = plain[0], plain[1:]
    if not accents or not set(accents) <= _ACCENTS.keys():
        return None
    in_text, in_math = zip(*(_ACCENTS[accent] for accent in accents), strict=True)
    above = [accent for accent in accents if unicodedata.combining(accent) == _ABOVE]
    is_latin = (base.isascii() and base.isalnum()) or (base.isalpha() and base in _TEXT)
    if is_latin and all(in_text) and len(above) < 2:  # text accents do not stack
        source = f"\\{base}" if base in "ij" and above else _TEXT.get(base, base)
        for command in reversed(in_text):
            source = f"\\{command}{{{source}}}"
        return _in_t1(source) if "k" in in_text else source
    if all(in_math) and (base in _MATH or (base.isascii() and base.isalnum())):
        source = _MATH.get(base, rf"\mathrm{{{base}}}")
        for command in in_math:
            source = f"\\{command}{{{source}}}"
        return f"${source}$"
    return None


def _variant(letter: str) -> str | None:
    """Unicode spells subscripts, fractions, the micro sign and the like with plainer signs."""
    form = re.fullmatch(r"<(\w+)> (.*)", unicodedata.decomposition(letter[0]))
    if not form or len(letter) > 1:
        return None
    source = escaped("".join(chr(int(code, 16)) for code in form[2].split()))
    if form[1] in ("sub", "super"):
        if source.isdigit():
            return f"$_{{{source}}}$" if form[1] == "sub" else f"$^{{{source}}}$"
        return rf"\text{form[1]}script{{{source}}}"
    if form[1] == "fraction":
        return rf"\,{source}"  # so that 1½ does not read as 11/2
    if form[1] == "font" and source.isalpha():
        name = unicodedata.name(letter)
        if "SCRIPT CAPITAL" in name:
            return rf"$\mathcal{{{source}}}$"
        is_bold = "BOLD" in name or "DOUBLE-STRUCK" in name
        return rf"\textbf{{{source}}}" if is_bold else f"${source}$"
    return source


def _without_font(letter: str) -> str:
    """XeLaTeX and LuaLaTeX get the letter. pdflatex would stop at it, so it gets its code."""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    codes = "".join(f"[U+{ord(sign):04X}]" for sign in letter)
    if accents and base.isascii() and base.isalpha():
        codes = base + "".join(f"[U+{ord(accent):04X}]" for accent in accents)
    if base.isascii() and not base.isalpha():  # it may be one of TeX's own signs
        return _letter(base) + "".join(map(_without_font, accents))
    return rf"\ifdefined\Umathchar {letter}\else{{}}{codes}\fi{{}}"
