C     THE DRAG EQUATION OF BRADLEY (1972), SECTIONS VIII AND IX, WRITTENDRAG   1
C     AS FOR BRLESC.  RUN IT WITH    chloe run drag.f < drag.dat        DRAG   2
      DIMENSION A(1,50),X(50),C(4),EI(4,4),U(4,1,50),R(1,50),Y(2,50)    DRAG   3
      DIMENSION RMS(1),ERR(4),TITLE(10) $ EXTERNAL DE                   DRAG   4
      COMMON/CC/R3,R4,R5,R6                                             DRAG   5
      READ(5,100)TITLE,N4,XA,R3,R4,R1,R2,B,C $ WRITE(6,101)TITLE        DRAG   6
      READ(5,102)(X(M),A(1,M),M=1,N4)                                   DRAG   7
      R5=R1**2+R2**2 $ R6=2.0*R1*R2 $ C(3)=B*C(3) $ C(4)=B*C(4)         DRAG   8
      DO 4 NA=1,20                                                      DRAG   9
      CALL CHLOE(DE,1,2,4,N4,A,X,XA,C,EI,U,R,Y,RMS,IC)                  DRAG  10
      WRITE(6,103)NA,C(1),C(2),C(3)/B,C(4)/B,RMS(1)                     DRAG  11
      IB=IC+1 $ GOTO(5,4,3),IB                                          DRAG  12
    4 CONTINUE                                                          DRAG  13
    3 WRITE(6,104) $ STOP 1                                             DRAG  14
    5 DO 6 L=1,4                                                        DRAG  15
    6 ERR(L)=RMS(1)*SQRT(EI(L,L))                                       DRAG  16
      WRITE(6,105)ERR(1),ERR(2),ERR(3)/B,ERR(4)/B                       DRAG  17
C     COUNT THE RUNS OF RESIDUALS OF ONE SIGN.                          DRAG  18
      RUNS=SLAST=0.0                                                    DRAG  19
      DO 7 M=1,N4 $ S=SIGN1(R(1,M)) $ IF(S.NE.SLAST)RUNS=RUNS+1.0       DRAG  20
    7 SLAST=S                                                           DRAG  21
      WRITE(6,106)RUNS,N4 $ STOP                                        DRAG  22
  100 FORMAT(10A8/I5,6F10.0/4F10.0)                                     DRAG  23
  101 FORMAT(1X,10A8//5H CALL,10X,2HT0,10X,2HV0,9X,3HCD0,9X,3HCD2,      DRAG  24
     1 9X,3HRMS)                                                        DRAG  25
  102 FORMAT(2F10.0)                                                    DRAG  26
  103 FORMAT(I5,F12.7,F12.4,2F12.6,1PE12.3)                             DRAG  27
  104 FORMAT(/15H NO CONVERGENCE)                                       DRAG  28
  105 FORMAT(5H +/- ,F12.7,F12.4,2F12.6)                                DRAG  29
  106 FORMAT(/F5.0,18H RUNS OF ONE SIGN ,2HIN,I3,10H RESIDUALS)         DRAG  30
      END                                                               DRAG  31
      SUBROUTINE DE(N22,XB,V,DER)                                       DRAG  32
      DIMENSION V(8),DER(4)                                             DRAG  33
      COMMON/CC/R3,R4,R5,R6                                             DRAG  34
      DELSQ=R5+R6*COS(R3+R4*XB) $ CD=V(5)+V(6)*DELSQ                    DRAG  35
      DER(1)=1.0/V(2) $ DER(2)=-CD*V(2)                                 DRAG  36
      DER(3)=-V(4)*DER(1)**2                                            DRAG  37
      DER(4)=-CD*V(4)-(V(7)+V(8)*DELSQ)*V(2)                            DRAG  38
      RETURN $ END                                                      DRAG  39
