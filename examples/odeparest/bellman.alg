'BEGIN' 'COMMENT' BELLMAN'S PROBLEM, HEMKER (1972), WITH THE BUGS IN CALL FY AND CALL FP;

  'PROCEDURE' CALL YSTART;
  'BEGIN' Y[0,1]:= 0; YMAX[1]:= 50; OUTC
  'END';

  'PROCEDURE' CALL F(R); 'VALUE' R; 'REAL' R;
  'BEGIN' CF:= CF+1;
    F[1]:= R*(PAR[1]*(126.2-Y[0,1])*(91.9-Y[0,1])**2 - PAR[2]*Y[0,1]**2)
  'END';

  'PROCEDURE' CALL FY(R); 'VALUE' R; 'REAL' R;
  'BEGIN' FY[1,1]:= R*(-PAR[1]*(-91.9*344.3 + 620.0*Y[0,1] - 3*Y[0,1]**2)
                       -PAR[2]*Y[0,1]**2);
    CFY:= CFY+1;
  'END';

  'PROCEDURE' CALL FP(R); 'VALUE' R; 'REAL' R;
  'BEGIN' FP[1,1]:= R*(126.2-Y[0,1])*(91.1-Y[0,1])**2;
    FP[1,2]:= -R*Y[0,1]**2; CFP:= CFP+1
  'END';

  JOB(1,READ,2,14,0.002,#-5,100,'FALSE',6.93)
'END'
