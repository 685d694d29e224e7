"""ODRPACK95's iteration. The original's routines are in these modules:

- `main`: DODCNT. `start`: DODDRV, DFCTRW. `defaults`: DSCLB, DSCLD, DSETN, DETAF, DHSTEP.
- `checker`: DJCK, MBFB, DJCKM, DJCKZ, DJCKC, DJCKF, DPVB, DPVD.
- `iteration`, with `trial` and `region`: DODMN. `trust_region`: DODLM. `covariance`: DODVCV.
- `jacobian`: DEVJAC, DJACFD, DJACCD, DERSTEP, DIFIX. `weights`: DWGHT.
- `step`, with the three kinds of `elimination`: DODSTP, DESUBI, DVEVTR.
- `householder`: DQRDC, DQRSL. `sums`: DDOT, DAXPY, DNRM2.
- `triangular`, and `pointwise` for many points: DFCTR, DSOLVE, DTRSL, DTRCO, DCHEX, DROTG, DPODI.

ODR, DFLAGS, DODCHK, DINIWK, DWINF, DIWINF and DACCES are in `_original`, and the printing routines
and DPPT in `_report`. `normal_equations` and `rounding` serve only `scipy_odr`.
"""
