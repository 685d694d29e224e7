      SUBROUTINE FUNC(B,F)                                              FUNC0010
      IMPLICIT REAL*8(A-H,O-$)                                          FUNC0020
      COMMON X(1500),Y(100),DELTA(15),SS,NOBS,NVAR,NPARM,N              FUNC0030
      DIMENSION B(15),F(100)                                            FUNC0040
C                                                                       FUNC0050
C   FUNCTION TO BE MODELED IS SUPPLIED HERE                             FUNC0060
C                                                                       FUNC0070
      DO 1 I=1,NOBS                                                     FUNC0080
      IN1=I+NOBS                                                        FUNC0090
      F(I)=DEXP((-B(1))*X(I)*DEXP((-B(2))/X(IN1)))                      FUNC0100
    1 CONTINUE                                                          FUNC0110
      RETURN                                                            FUNC0120
      END                                                               FUNC0130
