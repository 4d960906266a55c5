<i:response xmlns:i="urn:ietf:params:xml:ns:iris1" xmlns:c="urn:ietf:params:xml:ns:dchk1"
    xmlns:g="urn:ietf:params:xml:ns:dreg1" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <i:reaction><i:standardReaction><i:controlAccepted/></i:standardReaction></i:reaction>
  <i:resultSet>
    <i:answer>
      <c:domain xsi:type="c:domainType" authority="example" resolution="top" registryType="DCHK1"
          entityClass="domain-name" entityName="d-17" temporaryReference="1">
        <c:domainName>
          xn--tst-qla.example</c:domainName>
        <c:idn>täst.example</c:idn>
        <c:status>
          <c:transfer actor="registrar" disposition="prohibited" scope="epp">
            <c:appliedDate>2021-01-01T01:00:00+01:00</c:appliedDate>
            <c:ticket>T-1</c:ticket>
            <c:ticket>T-2</c:ticket>
            <c:description language="sv">låst</c:description>
            <c:subStatus authority="example">locked</c:subStatus>
          </c:transfer>
          <c:assignedAndActive/>
        </c:status>
        <c:registrationReference i:referentType="g:domain" authority="registrar.example"
            registryType="dreg1" entityClass="domain-handle" entityName="r-4">
          <i:displayName language="en">At the registrar</i:displayName>
        </c:registrationReference>
        <c:createdDateTime>2001-01-01T00:00:00Z</c:createdDateTime>
        <c:initialDelegationDateTime>2002-01-01T00:00:00Z</c:initialDelegationDateTime>
        <c:expirationDateTime>2003-01-01T00:00:00Z</c:expirationDateTime>
        <c:lastDatabaseUpdateDateTime>2004-01-01T00:00:00Z</c:lastDatabaseUpdateDateTime>
        <i:seeAlso i:referentType="ANY" authority="example" registryType="dchk1"
            entityClass="local" entityName="terms"/>
      </c:domain>
      <g:host authority="example" registryType="dreg1" entityClass="host-name"
          entityName="ns.example"><g:hostName>ns.example</g:hostName></g:host>
      <i:entity i:referentType="i:limits" authority="other.example" registryType="dchk1"
          entityClass="iris" entityName="limits" bagRef="b1"/>
      <i:searchContinuation authority="other.example" resolution="bottom" bagRef="b1">
        <g:findRegistrarsByName/>
      </i:searchContinuation>
    </i:answer>
    <i:additional>
      <i:serviceIdentification authority="example" registryType="dchk1" entityClass="iris"
          entityName="id">
        <i:authorities><i:authority> example </i:authority></i:authorities>
        <i:operatorName>Example Registry</i:operatorName>
        <i:eMail>hostmaster@nic.example</i:eMail>
        <i:phone>+1.5555550100</i:phone>
      </i:serviceIdentification>
      <i:limits authority="example" registryType="dchk1" entityClass="iris" entityName="limits">
        <i:totalQueries><i:perSecond>1</i:perSecond><i:perDay>4</i:perDay></i:totalQueries>
        <i:totalResults><i:perMinute>2</i:perMinute></i:totalResults>
        <i:totalSessions><i:perHour>3</i:perHour></i:totalSessions>
        <i:otherRestrictions><i:description language="en">Be brief.</i:description></i:otherRestrictions>
      </i:limits>
      <i:simpleEntity authority="example" registryType="dchk1" entityClass="local" entityName="terms">
        <i:property name="legal" language="en" uri="https://nic.example/terms">None.</i:property>
      </i:simpleEntity>
    </i:additional>
    <i:limitExceeded><i:explanation language="en">There is more.</i:explanation></i:limitExceeded>
  </i:resultSet>
  <i:resultSet><i:answer/><g:searchTooWide/></i:resultSet>
  <i:bags><i:bag id="b1"><token xmlns="urn:example:bag">7</token></i:bag></i:bags>
</i:response>
