comment The library procedures that are written in ALGOL. library.py has the others;

comment The paper's abbreviations;

procedure pr(s); begin nlcr; printtext(s) end;
procedure p(s, r); begin pr(s); tab; print(r) end;
procedure fl(r); flot(5, 3, r);
procedure pf(s, r); begin pr(s); tab; fl(r) end;

comment JOB, for a job that brings its own ODEPAREST. It is compiled in the scope of that;

procedure job for own odeparest(n, nobs, npar, itmax, converge, eps, meshp, stiff, fa);
value n, nobs, npar, itmax, converge, eps, meshp, stiff, fa;
begin print odeparests arguments(n, nobs, npar, itmax, converge, eps, meshp, stiff, fa);
  odeparest(n, nobs, npar, read obs and par, itmax, converge, eps, meshp, stiff, fa); outc
end;

comment Of the EL X8's system;

integer procedure even(k); value k; integer k; even:= if k÷2×2 = k then 1 else -1;
integer procedure remainder(a, b); value a, b; integer a, b;
remainder:= if b = 0 then a else a - a÷b×b;
real procedure inprod(k, first, last, u, v); inprod:= sum(k, first, last, u×v);

comment Vector operations over k from l to u, with the parameters of Dekker (1968);

real procedure vecvec(l, u, shift, a, b); value l, u, shift;
begin integer k; vecvec:= sum(k, l, u, a[k]×b[k+shift]) end;
real procedure matvec(l, u, i, a, b); value l, u, i;
begin integer k; matvec:= sum(k, l, u, a[i,k]×b[k]) end;
real procedure tamvec(l, u, i, a, b); value l, u, i;
begin integer k; tamvec:= sum(k, l, u, a[k,i]×b[k]) end;
real procedure matmat(l, u, i, j, a, b); value l, u, i, j;
begin integer k; matmat:= sum(k, l, u, a[i,k]×b[k,j]) end;
real procedure tammat(l, u, i, j, a, b); value l, u, i, j;
begin integer k; tammat:= sum(k, l, u, a[k,i]×b[k,j]) end;
real procedure mattam(l, u, i, j, a, b); value l, u, i, j;
begin integer k; mattam:= sum(k, l, u, a[i,k]×b[j,k]) end;

procedure elmvec(l, u, shift, a, b, x); value l, u, shift, x;
begin integer k; for k:= l step 1 until u do a[k]:= a[k] + b[k+shift]×x end;
procedure elmrow(l, u, i, j, a, b, x); value l, u, i, j, x;
begin integer k; for k:= l step 1 until u do a[i,k]:= a[i,k] + b[j,k]×x end;
procedure elmcol(l, u, i, j, a, b, x); value l, u, i, j, x;
begin integer k; for k:= l step 1 until u do a[k,i]:= a[k,i] + b[k,j]×x end;
procedure elmcolvec(l, u, i, a, b, x); value l, u, i, x;
begin integer k; for k:= l step 1 until u do a[k,i]:= a[k,i] + b[k]×x end;

procedure ichrow(l, u, i, j, a); value l, u, i, j;
begin integer k; real kept;
  for k:= l step 1 until u do begin kept:= a[i,k]; a[i,k]:= a[j,k]; a[j,k]:= kept end
end;
procedure ichcol(l, u, i, j, a); value l, u, i, j;
begin integer k; real kept;
  for k:= l step 1 until u do begin kept:= a[k,i]; a[k,i]:= a[k,j]; a[k,j]:= kept end
end
