BEGIN COMMENT BARNES' PROBLEM, HEMKER (1972), WITH THE BUG IN FY[1,2];

  PROC CALL YSTART;
  BEGIN Y[0,1]:= YMAX[1]:= 1; Y[0,2]:= 0.3; YMAX[2]:= 0.5;
    FP[1,3]:= FP[2,1]:= 0; OUTC
  END;

  PROC CALL F(R); VAL R; REAL R;
  BEGIN CF:= CF+1;
    F[1]:= R×Y[0,1]×(PAR[1]-PAR[2]×Y[0,2]);
    F[2]:= -R×Y[0,2]×(PAR[3]-PAR[2]×Y[0,1]);
  END;

  PROC CALL FY(R); VAL R; REAL R;
  BEGIN REAL F12; CFY:= CFY+1;
    FY[1,1]:= R×(PAR[1]-PAR[2]×Y[0,2]);
    FY[1,2]:= F12:= -R×PAR[2]×Y[0,2]; FY[2,1]:= -F12;
    FY[2,2]:= R×(PAR[2]×Y[0,1]-PAR[3]);
  END;

  PROC CALL FP(R); VAL R; REAL R;
  BEGIN REAL F12; CFP:= CFP+1;
    FP[1,1]:= Y[0,1]×R;
    F12:= FP[1,2]:= -Y[0,1]×Y[0,2]×R;
    FP[2,2]:= -F12;
    FP[2,3]:= -Y[0,2]×R;
  END;

  JOB(2,READ,3,24,0.01,₁₀-4,100,FALSE,5.18)
END
