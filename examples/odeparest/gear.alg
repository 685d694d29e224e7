begin comment Gear's problem, Hemker (1972);

  procedure call ystart;
  begin y[0,2]:= ymax[1]:= ymax[2]:= 0.5; y[0,1]:= 0.25;
    fp[1,3]:= fp[1,4]:= 0; outc
  end;

  procedure call f(r); value r; real r;
  begin real q,z,w; cf:= cf+1;
    comment a=1, b=2;
    q:= y[0,1]; z:= y[0,2]; w:= 2-q-q-z;
    f[1]:= r*(-par[1]*q + par[2]*w*z);
    f[2]:= r*(-par[3]*z + par[4]*w*(1-q-z)) - f[1];
  end;

  procedure call fy(r); value r; real r;
  begin real q,z,w,v,f1,f2;
    q:= y[0,1]; z:= y[0,2]; w:= 2-q-q-z; v:= 1-q-z;
    fy[1,1]:= f1:= r*(-par[1] - 2*par[2]*z);
    fy[1,2]:= f2:= r*(par[2]*(w-z));
    fy[2,1]:= r*(-par[4]*(v+v+w)) - f1;
    fy[2,2]:= r*(-par[3] - par[4]*(v+w)) - f2;
    cfy:= cfy+1;
  end;

  procedure call fp(r); value r; real r;
  begin real q,z,w,f1,f2;
    q:= y[0,1]; z:= y[0,2]; w:= 2-q-q-z;
    f1:= fp[1,1]:= -q*r; f2:= fp[1,2]:= w*z*r;
    fp[2,1]:= -f1; fp[2,2]:= -f2;
    fp[2,3]:= -z*r; fp[2,4]:= w*(1-q-z)*r;
    cfp:= cfp+1;
  end;

  odeparest(2, read, 4, read obs and par, 24, 0.01, 1e-4, 100, false, 6.68)
end
