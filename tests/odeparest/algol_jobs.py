"""The example jobs, and ways to write them differently."""

import re
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples" / "odeparest"
PAPER_RUNS = {"escep": "escep1"} | {
    run: run for run in ("bellman", "gear", "barnes", "exponentials")
}

_SHORT = {"PROCEDURE": "PROC", "VALUE": "VAL", "INTEGER": "INT", "BOOLEAN": "BOOL"}
_KEYWORD = re.compile(
    r"(?<!RESET )(?<! OBS )(?<!GOTO )(?<!CALCULATE )\b(BEGIN(?!;| END)|END(?! ITERATION:)|COMMENT"
    r"|PROC|VAL(?!\[)|INT|BOOL|REAL|ARRAY|STRING|IF|THEN|ELSE|FOR|STEP|UNTIL|WHILE|DO|GOTO"
    r"|TRUE|FALSE)\b(?![^{]*})"
)

# Enough of the listing to hold each of its traps for a reader of bare keywords.
# Its body has only declarations, so the port stands in.
_AROUND = """\
BEGIN COMMENT THE PROBLEM;
PROC ODEPAREST(N,NOBS,NPAR,DATA,ITMAX,CONVERGE,EPS,MESHP,STIFF,FA);
VAL N,NOBS,NPAR,ITMAX,CONVERGE,EPS,MESHP,STIFF,FA;
INT N,NOBS,NPAR,ITMAX,MESHP; REAL CONVERGE,EPS,FA; BOOL STIFF; PROC DATA;
BEGIN COMMENT THE PROCEDURES: CALL YSTART,CALL F,CALL FY,CALL FP
    DEFINE THE PROBLEM SUPPLIED BY THE USER;
@PROCEDURES
ARRAY Y[0:7,1:N×(NPAR+1)],YMAX,F[1:N],FY[1:N,1:N],FP[1:N,1:NPAR];
PROC FL(R); FLOT(5,3,R);
PROC OUT(S,R); STRING S; REAL R;
BEGIN INT I; IF LINENUMBER>50 THEN NEW PAGE ELSE NLCR; PR({PARAMETER VALUE; END}) END;
BOOL FIRST,ADAMS; INT K,KOLD,SAME,FAILS; REAL X,XOLD,H,CH;
ARRAY A[0:7],LAST DELTA[1:N],TOBS[0:NOBS],OBS[1:NOBS],PARL,PAR,PARU[1:NPAR];
INT ARRAY COBS[1:NOBS],PP[1:N];
PROC MULTISTEP(XEND,HMIN); VAL XEND,HMIN; REAL XEND,HMIN;
BEGIN PROC CALCULATE STEP AND ORDER; BEGIN SAME:= 10 END CALCULATE STEP AND ORDER;
  PROC RESET STEP; BEGIN X:= XOLD END RESET STEP;
  PROC BEGIN; BEGIN H:= HMIN; CALL F(H) END BEGIN;
  IF FIRST THEN BEGIN XOLD:= X; BEGIN; FIRST:= FALSE END;
  FOR L:= 0 WHILE X<XEND DO
  BEGIN IF ¬ADAMS THEN ERROR TEST NOT OK: BEGIN K:= 0; RESET STEP; BEGIN END ELSE K:= 1 END STEP
END MULTISTEP;
PROC SEARCH;
BEGIN FOR ITERATION:= 1,ITERATION+1 WHILE FURTHER,ITERATION DO
  BEGIN IF K≠0 THEN BEGIN GOTO END ITERATION END; VAL[1]:= ₁₀600; END ITERATION:
  END ITERATION
END;
INT I,J,L,ITERATION; REAL B,R; ARRAY AID,VAL[1:NPAR];
END ODEPAREST;

PROC READ OBS AND PAR(NOBS,TOBS,COBS,OBS,NPAR,PARL,PAR,PARU);
BEGIN INT I; REAL R,S; NLCR; PR({THE OBSERVATIONS WERE:}); PR({   I    TOBS[I]    COBS[I]  OBS[I]});
  TOBS[0]:= S:= READ; NLCR; ABSFIXT(3,0,0); SPACE(3); FL(TOBS[0]);
  FOR I:= 1 STEP 1 UNTIL NOBS DO
  BEGIN TOBS[I]:= R:= READ; COBS[I]:= READ; OBS[I]:= READ; IF R>S THEN NLCR ELSE TAB; S:= R;
    ABSFIXT(3,0,I); SPACE(3); FL(R); FIXT(3,0,COBS[I]); SPACE(2); FL(OBS[I])
  END; NLCR; NLCR; PR({THE PARAMETER ESTIMATES WERE:});
  PR({   I PARLWB[I]}); SPACE(6); PRINTTEXT({PAR[I]}); SPACE(9); PRINTTEXT({PARUPB[I]});
  FOR I:= 1 STEP 1 UNTIL NPAR DO
  BEGIN PARL[I]:= READ; PAR[I]:= READ; PARU[I]:= READ; NLCR;
    ABSFIXT(3,0,I); FOR R:= PARL[I],PAR[I],PARU[I] DO BEGIN FL(R); SPACE(2) END
  END; NEW PAGE
END;
PROC PR(S); BEGIN NLCR; PRINTTEXT(S) END;
PROC FL(R); FLOT(5,3,R);
INT CF,CFY,CFP;
PROC OUTC;
BEGIN INT R; NLCR; SPACE(100); IF CF=0 THEN
  BEGIN SPACE(6); PRINTTEXT({EVALUATIONS OF}); NLCR; SPACE(106); PRINTTEXT({F      FY      FP}) END
  ELSE FOR R:= CF,CFY,CFP DO ABSFIXT(6,0,R); CF:= CFY:= CFP:= 0
END;
PROC JOB(N,NOBS,NPAR,ITMAX,CONVERGE,EPS,MESHP,STIFF,FA); VAL N,NOBS; INT N,NOBS;
BEGIN REAL TIM; TIM:= TIME;
  ODEPAREST(N,NOBS,NPAR,READ OBS AND PAR,ITMAX,CONVERGE,EPS,MESH P,STIFF,FA); OUTC
END JOB;
@CALL"""


def example(name):
    """Return the text of an example job and of its tape."""
    return [(EXAMPLES / f"{name}.{kind}").read_text(encoding="utf-8") for kind in ("alg", "tape")]


def as_in_paper(text):
    """Spell a job with bare capitals, PROC, ×, ↑ and ₁₀."""
    text = text.upper().replace("'", "").replace("**", "↑").replace("*", "×")
    text = text.replace("1E-", "₁₀-").replace("#", "₁₀")
    return re.sub("|".join(_SHORT), lambda word: _SHORT[word[0]], text)


def within_body(text):
    """Put a job, spelled as in the paper, inside the body of odeparest."""
    call = re.search(r"^ *(JOB|ODEPAREST)\(", text, re.MULTILINE).start()
    procedures = text[text.index("PROC CALL YSTART") : call]
    return _AROUND.replace("@PROCEDURES", procedures).replace("@CALL", text[call:])


def respelled(text, keyword, times="×", power="↑", ten="₁₀", in_full=False):
    """Rewrite a job that is spelled as in the paper; `keyword` is a format such as "'{}'"."""
    long = {short: full for full, short in _SHORT.items()} if in_full else {}
    text = _KEYWORD.sub(lambda word: keyword.format(long.get(word[0], word[0])), text)
    return text.replace("×", times).replace("↑", power).replace("₁₀", ten)
