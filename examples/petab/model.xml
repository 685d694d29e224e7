<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="receptor">
    <listOfCompartments>
      <compartment id="cell" size="2" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="free" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="bound" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="make" value="1" constant="true"/>
      <parameter id="lose" value="1" constant="true"/>
      <parameter id="bind" value="1" constant="true"/>
      <parameter id="take_up" value="1" constant="true"/>
      <parameter id="ligand" value="0" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="synthesis" reversible="false">
        <listOfProducts><speciesReference species="free" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><ci>cell</ci><ci>make</ci></apply>
        </math></kineticLaw>
      </reaction>
      <reaction id="loss" reversible="false">
        <listOfReactants><speciesReference species="free" stoichiometry="1" constant="true"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><ci>cell</ci><ci>lose</ci><ci>free</ci></apply>
        </math></kineticLaw>
      </reaction>
      <reaction id="binding" reversible="false">
        <listOfReactants><speciesReference species="free" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="bound" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><ci>cell</ci><ci>bind</ci><ci>ligand</ci><ci>free</ci></apply>
        </math></kineticLaw>
      </reaction>
      <reaction id="uptake" reversible="false">
        <listOfReactants><speciesReference species="bound" stoichiometry="1" constant="true"/></listOfReactants>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><ci>cell</ci><ci>take_up</ci><ci>bound</ci></apply>
        </math></kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
