BEGIN COMMENT THE ESCEP PROBLEM, HEMKER (1972), SECTION 6.1, FIRST TEST;

  PROC CALL YSTART;
  BEGIN Y[0,1]:= YMAX[1]:= YMAX[2]:= 1; Y[0,2]:= 0; OUTC
  END;

  PROC CALL F(R); VAL R; REAL R;
  BEGIN CF:= CF+1;
    F[1]:= -R×((1-Y[0,2])×Y[0,1] - PAR[2]×Y[0,2]);
    F[2]:= R×PAR[1]×((1-Y[0,2])×Y[0,1] - (PAR[2]+PAR[3])×Y[0,2]);
  END;

  PROC CALL FY(R); VAL R; REAL R;
  BEGIN FY[1,1]:= -R×(1-Y[0,2]); FY[1,2]:= R×(PAR[2]+Y[0,1]);
    FY[2,1]:= R×PAR[1]×(1-Y[0,2]); FY[2,2]:= -R×PAR[1]×(PAR[2]+PAR[3]+Y[0,1]);
    CFY:= CFY+1;
  END;

  PROC CALL FP(R); VAL R; REAL R;
  BEGIN FP[1,1]:= 0; FP[1,2]:= R×Y[0,2]; FP[1,3]:= 0;
    FP[2,1]:= R×((1-Y[0,2])×Y[0,1] - (PAR[2]+PAR[3])×Y[0,2]); FP[2,2]:= -R×PAR[1]×Y[0,2];
    FP[2,3]:= -R×PAR[1]×Y[0,2]; CFP:= CFP+1;
  END;

  JOB(2,READ,3,16,0.01,₁₀-4,100,FALSE,4.28);
  COMMENT 4.28=F(0.01)(3,43);
END
